import { toText } from '../../db/bytes.js';
import type { Db } from '../../db/database.js';
import { integerList } from '../../db/queries.js';
import { COUNTS } from './index-writer.js';
import { type StoredTerm, TERMS, type Term, type TermRow, toStoredTerm } from './terms.js';

export interface Totals {
  objects: number;
  versions: number;
  /** Of snapshots as they are stored. */
  bytes: number;
}

/** Days since 1970 in UTC, both included. */
export interface DayRange {
  first: number;
  last: number;
}

/** By type id. Every type asked for has an entry. */
export async function totalsByType(db: Db, typeIds: readonly number[]): Promise<Map<number, Totals>> {
  const rows: (TermRow & { total: number | null })[] = await db({ t: TERMS.name })
    .whereRaw(`type_id in ${integerList(typeIds)}`)
    .whereIn('kind', ['action', 'total'])
    .select('type_id', 'kind', 'name', { total: db(COUNTS.name).sum('total').whereRaw('term_id = t.id') });
  const totals = new Map(typeIds.map((id) => [id, { objects: 0, versions: 0, bytes: 0 }]));
  for (const { type_id, kind, name, total } of rows) {
    const field = kind === 'action' ? 'versions' : (toText(name) as keyof Totals);
    (totals.get(type_id) as Totals)[field] += total ?? 0;
  }
  return totals;
}

/** How many versions have some terms. A version that has several of them counts once for each. */
export async function countUses(db: Db, termIds: readonly number[]): Promise<number> {
  const row = await db(COUNTS.name)
    .whereRaw(`term_id in ${integerList(termIds)}`)
    .sum({ total: 'total' })
    .first();
  return row?.total ?? 0;
}

export async function countsByDay(
  db: Db,
  termIds: readonly number[],
  days: DayRange,
): Promise<Map<number, number>> {
  const rows: { day: number; total: number }[] = await db(COUNTS.name)
    .whereRaw(`term_id in ${integerList(termIds)}`)
    .whereBetween('day', [days.first, days.last])
    .groupBy('day')
    .select('day')
    .sum({ total: 'total' });
  return new Map(rows.map(({ day, total }) => [day, total]));
}

/** The terms of one kind that the most versions within some days have. The paths of first versions do not count. */
export async function busiestTerms(
  db: Db,
  typeId: number,
  kind: Term['kind'],
  days: DayRange,
  limit: number,
): Promise<(StoredTerm & { edits: number })[]> {
  const edits = db(COUNTS.name)
    .sum('edits')
    .whereRaw('term_id = t.id')
    .whereBetween('day', [days.first, days.last]);
  const rows: (TermRow & { edits: number })[] = await db
    .from(db({ t: TERMS.name }).where({ type_id: typeId, kind }).select('t.*', { edits }).as('summed'))
    .where('edits', '>', 0)
    .orderBy('edits', 'desc')
    .orderBy('id')
    .limit(limit);
  return rows.map((row) => ({ ...toStoredTerm(row), edits: row.edits }));
}

/** The last day on which a version had one of some terms. */
export async function lastCountedDay(db: Db, termIds: readonly number[]): Promise<number | undefined> {
  const counted = db(COUNTS.name)
    .whereRaw(`term_id in ${integerList(termIds)}`)
    .where('total', '>', 0);
  return (await counted.max({ day: 'day' }).first())?.day ?? undefined;
}
