import type { TrackedType } from '../../catalog/catalog.js';
import { fromJsonBytes, toText } from '../../db/bytes.js';
import type { Db } from '../../db/database.js';
import { integerList } from '../../db/queries.js';
import type { Known } from '../../history/reconcile.js';
import type { Secret } from '../../history/secret.js';
import { missingOf, type ObjectRow, objectRows } from '../../history/tables/objects.js';
import { decodePosition, type SortKey } from '../../history/tables/position.js';
import { loadSnapshots } from '../../history/tables/snapshots.js';
import { erasedHorizons } from '../../history/tables/tombstones.js';
import { FOLLOW_UPS } from './follow-up-table.js';

/** What is stored under an object's id. All is undefined for an id that was never seen. */
export interface StoredObject {
  row?: ObjectRow;
  head?: SortKey;
  json?: Buffer | undefined;
  /** Its newest version is about to get what the webhook left out. */
  awaitsFollowUp?: boolean;
  /** The object was erased, with all its history before this time. */
  erasedUpTo?: number;
}

/** After this many failed attempts, about eight minutes, a sync no longer waits for a follow-up. */
const AWAITED_ATTEMPTS = 8;

/** Call it in a read transaction. */
export async function storedObjects(
  db: Db,
  secret: Secret,
  type: TrackedType,
  objectIds: readonly string[],
): Promise<Map<string, StoredObject>> {
  const rows = await objectRows(db, type.id, objectIds);
  const snapshots = await loadSnapshots(
    db,
    rows.flatMap((row) => row.content_id ?? []),
  );
  const headIds = rows.map((row) => decodePosition(row.head_position).id);
  const awaited: number[] = await db(FOLLOW_UPS.name)
    .whereRaw(`version_id in ${integerList(headIds)} and attempts < ${AWAITED_ATTEMPTS}`)
    .pluck('version_id');
  const stored = new Map<string, StoredObject>();
  for (const row of rows) {
    const head = decodePosition(row.head_position);
    const json = snapshots.get(row.content_id ?? 0);
    stored.set(toText(row.object_id), { row, head, json, awaitsFollowUp: awaited.includes(head.id) });
  }
  const unknownIds = objectIds.filter((id) => !stored.has(id));
  for (const [id, erasedUpTo] of await erasedHorizons(db, secret, type.id, unknownIds))
    stored.set(id, { erasedUpTo });
  return stored;
}

export function knownContent({ row, json }: StoredObject): Known | undefined {
  return json && { data: fromJsonBytes(json), missing: row ? missingOf(row) : [] };
}
