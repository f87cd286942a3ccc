import type { App } from '../app/open-app.js';
import { fullName, type TrackedType, UNSAVED } from '../catalog/catalog.js';
import { fromJsonBytes } from '../db/bytes.js';
import type { Database } from '../db/database.js';
import type { NewEvent } from '../history/record/event.js';
import { originDigest } from '../history/record/receipt-book.js';
import { RECEIPTS, rowsByDigest } from '../history/tables/receipts.js';
import { Refusal } from '../lib/refusal.js';
import { type Found, loadFound } from '../search/search.js';

/** Where a program's versions go unless it says otherwise. Both are made on first use. */
export const DEFAULT_SOURCE = 'default';
export const DEFAULT_TYPE = 'objects';

/** A secret promises that all of a type's history was signed by its sender, so no key may write round it. */
export function requireUnsigned(type: TrackedType): void {
  if (!type.options.secret) return;
  throw new Refusal(
    'forbidden',
    `The type "${fullName(type)}" has a secret, so it takes only signed webhooks. Write to another type.`,
  );
}

/** The type to record an event in. One that is unsaved is made only for an event that it would take. */
export async function savedTypeFor(
  { catalogEditor, recorder }: Pick<App, 'catalogEditor' | 'recorder'>,
  type: TrackedType,
  event: NewEvent,
  actor: string,
): Promise<TrackedType> {
  if (type.id !== UNSAVED) return type;
  recorder.prepare(type, [event]);
  return catalogEditor.ensureType(type.source, type.name, actor);
}

/** Each source has its own UUIDs, so that a conflict tells a limited key nothing of another source. */
export function uuidOrigin(sourceId: number, uuid: string): string {
  return `uuid ${sourceId} ${uuid}`;
}

/** The version of some types that was posted with a UUID. Of several sources that know it, the first counts. */
export function findByUuid(
  database: Database,
  types: readonly TrackedType[],
  uuid: string,
): Promise<Found | undefined> {
  const sourceIds = new Set(types.map((type) => type.sourceId));
  const digests = [...sourceIds].map((sourceId) => originDigest(uuidOrigin(sourceId, uuid)));
  return database.read(async (db) => {
    const ids = (await rowsByDigest(db, RECEIPTS, digests))
      .filter((receipt) => types.some((type) => type.id === receipt.type_id))
      .flatMap((receipt) => fromJsonBytes<number[]>(receipt.version_ids))
      .sort((a, b) => a - b);
    return (await loadFound(db, types, ids))[0];
  });
}
