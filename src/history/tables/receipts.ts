import type { BulkTable } from '../../db/bulk.js';
import { chunksOf, type Db } from '../../db/database.js';

/** Remembers what its object and change date cannot find again: an undated event, a batch, an imported row. */
export interface ReceiptRow {
  digest: Buffer;
  type_id: number;
  fingerprint: Buffer;
  /** A JSON array with a version id for each event, or null for one that was ignored. */
  version_ids: Buffer;
}

export const RECEIPTS: BulkTable<ReceiptRow> = {
  name: 'chronicle_receipts',
  columns: { digest: 'bytes', type_id: 'int', fingerprint: 'bytes', version_ids: 'bytes' },
};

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

export async function rowsByDigest<Row extends { digest: Buffer }>(
  db: Db,
  table: BulkTable<Row>,
  digests: readonly Buffer[],
): Promise<Row[]> {
  const rows: Row[] = [];
  for (const chunk of chunksOf(digests, 500)) rows.push(...(await db(table.name).whereIn('digest', chunk)));
  return rows;
}
