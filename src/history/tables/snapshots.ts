import type { BulkTable } from '../../db/bulk.js';
import type { Db } from '../../db/database.js';
import { integerList } from '../../db/queries.js';
import { BEFORES } from './befores.js';
import { decodeSnapshot, type SnapshotRow } from './snapshot-codec.js';

export const SNAPSHOTS: BulkTable<SnapshotRow> = {
  name: 'chronicle_snapshots',
  columns: { id: 'int', base_id: 'int', size: 'int', hash: 'bytes', body: 'bytes' },
};

/** The length of each version's JSON, by id. A stored state before it counts too. */
export async function snapshotSizes(db: Db, ids: Iterable<number>): Promise<Map<number, number>> {
  const before = `(select b.size from ${BEFORES.name} b where b.id = s.id)`;
  const rows: SnapshotRow[] = await db({ s: SNAPSHOTS.name })
    .whereRaw(`id in ${integerList(ids)}`)
    .select('id', { size: db.raw(`s.size + coalesce(${before}, 0)`) });
  return new Map(rows.map(({ id, size }) => [id, size]));
}

/** The JSON of each snapshot and of each base that they need, by version id. */
export async function loadSnapshots(db: Db, ids: Iterable<number>): Promise<Map<number, Buffer>> {
  const load = async (wanted: Set<number>): Promise<SnapshotRow[]> => {
    const found = wanted.size === 0 ? [] : await db(SNAPSHOTS.name).whereRaw(`id in ${integerList(wanted)}`);
    if (found.length < wanted.size)
      throw new Error(`A snapshot among versions ${integerList(wanted)} is missing.`);
    return found;
  };
  const wanted = new Set(ids);
  const rows = await load(wanted);
  const baseIds = rows.map((row) => row.base_id).filter((id) => id !== null);
  const bases = await load(new Set(baseIds.filter((id) => !wanted.has(id))));

  const json = new Map<number, Buffer>();
  for (const row of [...bases, ...rows])
    if (row.base_id === null) json.set(row.id, decodeSnapshot(row, undefined));
  for (const row of rows)
    if (row.base_id !== null) json.set(row.id, decodeSnapshot(row, json.get(row.base_id)));
  return json;
}
