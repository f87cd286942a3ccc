import type { BulkTable } from '../../db/bulk.js';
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
