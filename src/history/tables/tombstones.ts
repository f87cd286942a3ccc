import type { BulkTable } from '../../db/bulk.js';
import type { Db } from '../../db/database.js';
import { rowsByDigest } from '../../db/queries.js';
import type { LockedTransaction } from '../../db/write-lock.js';
import type { Secret } from '../secret.js';
import { raisedCutOff } from './cut-offs.js';
import { primaryKeyOf } from './receipts.js';

/** All that is left of an erased object: a keyed digest of its id, and the date before which events are ignored. */
export interface TombstoneRow {
  digest: Buffer;
  type_id: number;
  horizon: number;
}

export const TOMBSTONES: BulkTable<TombstoneRow> = {
  name: 'chronicle_tombstones',
  columns: { digest: 'bytes', type_id: 'int', horizon: 'int' },
  merge: { key: ['digest', 'type_id'], by: 'overwriting' },
};

export function tombstoneDigest(secret: Secret, objectId: string): Buffer {
  return secret.digest('tombstone', objectId);
}

/** Where an object has a tombstone already, the later horizon is kept. */
export async function addTombstones(
  { database, db }: LockedTransaction,
  rows: readonly TombstoneRow[],
): Promise<void> {
  const digests = rows.map(({ digest }) => digest);
  const tombstones = new Map(
    (await rowsByDigest(db, TOMBSTONES, digests)).map((row) => [primaryKeyOf(row), row]),
  );
  for (const row of rows) {
    const horizon = raisedCutOff(tombstones.get(primaryKeyOf(row))?.horizon, row.horizon);
    tombstones.set(primaryKeyOf(row), { ...row, horizon });
  }
  await database.insert(db, TOMBSTONES, [...tombstones.values()]);
}

/** The horizons of those of a type's object ids that were erased. */
export async function erasedHorizons(
  db: Db,
  secret: Secret,
  typeId: number,
  objectIds: readonly string[],
): Promise<Map<string, number>> {
  const digests = objectIds.map((objectId) => tombstoneDigest(secret, objectId));
  const horizons = new Map<string, number>();
  for (const { digest, type_id, horizon } of await rowsByDigest(db, TOMBSTONES, digests))
    if (type_id === typeId)
      horizons.set(objectIds[digests.findIndex((each) => each.equals(digest))] as string, horizon);
  return horizons;
}
