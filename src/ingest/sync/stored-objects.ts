import type { TrackedType } from '../../catalog/catalog.js';
import { fromJsonBytes, toText } from '../../db/bytes.js';
import type { Db } from '../../db/database.js';
import { rowsByDigest } from '../../db/queries.js';
import type { Known } from '../../history/reconcile.js';
import type { Secret } from '../../history/secret.js';
import { type ObjectRow, objectRows } from '../../history/tables/objects.js';
import { decodePosition, type SortKey } from '../../history/tables/position.js';
import { loadSnapshots } from '../../history/tables/snapshots.js';
import { TOMBSTONES, tombstoneDigest } from '../../history/tables/tombstones.js';

/** What is stored under an object's id. All is undefined for an id that was never seen. */
export interface StoredObject {
  row?: ObjectRow;
  head?: SortKey;
  json?: Buffer | undefined;
  /** The object was erased, with all its history before this time. */
  erasedUpTo?: number;
}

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
  const stored = new Map<string, StoredObject>(
    rows.map((row) => [
      toText(row.object_id),
      { row, head: decodePosition(row.head_position), json: snapshots.get(row.content_id ?? 0) },
    ]),
  );
  const idsByDigest = new Map(
    objectIds.filter((id) => !stored.has(id)).map((id) => [tombstoneDigest(secret, id).toString('hex'), id]),
  );
  const digests = [...idsByDigest.keys()].map((hex) => Buffer.from(hex, 'hex'));
  for (const { digest, type_id, horizon } of await rowsByDigest(db, TOMBSTONES, digests))
    if (type_id === type.id)
      stored.set(idsByDigest.get(digest.toString('hex')) as string, { erasedUpTo: horizon });
  return stored;
}

export function knownContent({ row, json }: StoredObject): Known | undefined {
  return json && { data: fromJsonBytes(json), missing: row?.missing ? fromJsonBytes(row.missing) : [] };
}
