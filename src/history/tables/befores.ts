import type { BulkTable } from '../../db/bulk.js';
import type { Db } from '../../db/database.js';
import { integerList } from '../../db/queries.js';
import { decodeSnapshot, packDelta, type SnapshotRow } from './snapshot-codec.js';

export type BeforeRow = Omit<SnapshotRow, 'base_id'>;

/**
 * The state just before a version, where that is not its prior version's content. Each is a delta against the content
 * of the version with its id, so whoever replaces that content must replace this row too.
 */
export const BEFORES: BulkTable<BeforeRow> = {
  name: 'chronicle_befores',
  columns: { id: 'int', size: 'int', hash: 'bytes', body: 'bytes' },
};

export function toBeforeRow(id: number, before: Buffer, content: Buffer): BeforeRow {
  return { id, size: before.length, ...packDelta(before, content) };
}

/** The JSON of the states before some versions, by id. `contents` must hold those versions' own JSON. */
export async function loadBefores(
  db: Db,
  ids: readonly number[],
  contents: ReadonlyMap<number, Buffer>,
): Promise<Map<number, Buffer>> {
  const rows: BeforeRow[] =
    ids.length === 0 ? [] : await db(BEFORES.name).whereRaw(`id in ${integerList(ids)}`);
  if (rows.length < ids.length)
    throw new Error(`The state before one of versions ${integerList(ids)} is missing.`);
  return new Map(rows.map((row) => [row.id, decodeSnapshot(row, contents.get(row.id))]));
}
