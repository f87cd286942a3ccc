import type { Knex } from 'knex';
import type { BulkTable, Cell } from './bulk.js';
import type { Db } from './database.js';

/** Inserts one row into a table with a generated `id`, and returns that. */
export async function insertOne(db: Db, table: string, row: Record<string, Cell>): Promise<number> {
  const query = db(table).insert(row);
  if (db.client.dialect === 'mysql') return (await query)[0] as number;
  return (await query.returning('id'))[0].id;
}

/** Integers as an SQL list. They are written out, since databases limit the number of bound values. */
export function integerList(integers: Iterable<number>): string {
  return `(${[...integers].map(Math.trunc).join(',') || 'null'})`;
}

/** Deletes the rows that have any of some integers in a column. Returns how many. */
export async function deleteWhereIn(
  db: Db,
  table: string,
  column: string,
  integers: Iterable<number>,
): Promise<number> {
  return db(table)
    .whereRaw(`${column} in ${integerList(integers)}`)
    .delete();
}

export function chunksOf<Item>(items: readonly Item[], size: number): Item[][] {
  return Array.from({ length: Math.ceil(items.length / size) }, (_, index) =>
    items.slice(index * size, (index + 1) * size),
  );
}

export async function rowsByDigest<Row extends { digest: Buffer }>(
  db: Db,
  table: BulkTable<Row>,
  digests: readonly Buffer[],
): Promise<Row[]> {
  const rows: Row[] = [];
  for (const chunk of chunksOf(digests, 500)) rows.push(...(await db(table.name).whereIn('digest', chunk)));
  return rows;
}

/** Yields the rows of page after page, until one is empty. */
export async function* scan<Row>(
  pageAfter: (last: Row | undefined) => Knex.QueryBuilder | Promise<Row[]>,
): AsyncGenerator<Row> {
  for (let page: Row[] = await pageAfter(undefined); page.length > 0; page = await pageAfter(page.at(-1)))
    yield* page;
}
