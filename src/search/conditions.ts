import type { Knex } from 'knex';
import type { Db } from '../db/database.js';
import { integerList } from '../db/queries.js';
import type { Action } from '../history/tables/position.js';
import { countUses } from './index/counts.js';
import { ROLE } from './index/entries.js';
import { CHANGES, TAGS } from './index/index-writer.js';

// The parts that every search's SQL is built from. There are no joins, since without statistics PostgreSQL may plan a
// join that takes minutes. Instead, one condition leads: its rows are read from its index. Each other condition is
// checked with a primary key look-up for each of those rows.

/** A change at any of some paths, perhaps from or to any of some values. */
export interface ChangeCondition {
  termIds: readonly number[];
  oldDigests?: readonly number[] | undefined;
  newDigests?: readonly number[] | undefined;
  /** Only what the version's own editor did, as a search by editor needs. */
  ownOnly?: boolean;
}

/** A search as term ids and digests. A version must meet every part, and an empty list matches nothing. */
export interface VersionFilter extends IndexFilter {
  objectRefs?: readonly number[] | undefined;
  action?: Action | undefined;
}

/** The part of a search that the tag and change indexes can answer alone. */
export interface IndexFilter {
  typeIds: readonly number[];
  /** Change dates, both included. */
  since?: number | undefined;
  until?: number | undefined;
  /** Each entry holds the ids that one tag has in the types. */
  tags: readonly (readonly number[])[];
  changes: readonly ChangeCondition[];
}

export interface Condition extends ChangeCondition {
  table: string;
}

/** How much rarer a value is taken to be than its path. */
const VALUE_RARITY = 20;

export function conditionsOf({ tags, changes }: IndexFilter): Condition[] {
  return [
    ...tags.map((termIds) => ({ table: TAGS.name, termIds })),
    ...changes.map((change) => ({ table: CHANGES.name, ...change })),
  ];
}

export function isByValue({ oldDigests, newDigests }: Condition): boolean {
  return (oldDigests ?? newDigests) !== undefined;
}

/** A filter's conditions, sorted so that the rarest, which should lead, comes first. */
export async function rarestFirst(db: Db, filter: IndexFilter): Promise<Condition[]> {
  const conditions = conditionsOf(filter);
  if (conditions.length < 2) return conditions;
  const sized = [];
  for (const condition of conditions) sized.push({ condition, size: await estimateMatches(db, condition) });
  return sized.sort((a, b) => a.size - b.size).map(({ condition }) => condition);
}

/** About how many versions meet a condition. */
export async function estimateMatches(db: Db, condition: Condition): Promise<number> {
  return Math.ceil((await countUses(db, condition.termIds)) / (isByValue(condition) ? VALUE_RARITY : 1));
}

/** The index rows of a condition that leads, as `v`. */
export function indexRowsOf(db: Db, condition: Condition): Knex.QueryBuilder {
  return db({ v: condition.table }).whereRaw(sqlOf(condition, 'v'));
}

/** Keeps the rows whose versions meet some conditions. `id` is where a row has the id of its version. */
export function whereConditions(
  rows: Knex.QueryBuilder,
  alias: string,
  conditions: readonly Condition[],
  id = `${alias}.version_id`,
): Knex.QueryBuilder {
  for (const condition of conditions) {
    // `+ 0` stops the planner from using an index on these columns, so it finds the change by its primary key.
    const where =
      condition.table === CHANGES.name
        ? sqlOf(condition, 'c', ' + 0')
        : `${sqlOf(condition, 'c')} and c.change_date = ${alias}.change_date`;
    rows.whereRaw(
      `(select 1 from ${condition.table} c where ${where} and c.version_id = ${id} limit 1) is not null`,
    );
  }
  return rows;
}

export function withinDates(
  rows: Knex.QueryBuilder,
  alias: string,
  { since, until }: IndexFilter,
): Knex.QueryBuilder {
  if (since !== undefined) rows.where(`${alias}.change_date`, '>=', since);
  if (until !== undefined) rows.where(`${alias}.change_date`, '<=', until);
  return rows;
}

function sqlOf(
  { termIds, oldDigests, newDigests, ownOnly }: Condition,
  alias: string,
  columnSuffix = '',
): string {
  const lists = Object.entries({ term_id: termIds, old_digest: oldDigests, new_digest: newDigests });
  return lists
    .flatMap(([column, list]) => (list ? `${alias}.${column}${columnSuffix} in ${integerList(list)}` : []))
    .concat(ownOnly ? `${alias}.role < ${ROLE.missed}` : [])
    .join(' and ');
}
