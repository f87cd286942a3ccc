import type { Knex } from 'knex';
import type { Db } from '../db/database.js';
import { chunksOf, integerList } from '../db/queries.js';
import { ACTIONS, decodePosition, positionAt } from '../history/tables/position.js';
import { VERSIONS, versionsOfObject } from '../history/tables/versions.js';
import {
  type Condition,
  conditionsOf,
  type IndexFilter,
  indexRowsOf,
  isByValue,
  rarestFirst,
  type VersionFilter,
  whereConditions,
  withinDates,
} from './conditions.js';
import { CHANGES } from './index/index-writer.js';

/** Past this many terms, reading an index range for each costs more than testing versions one by one. */
const MAX_RANGES = 200;

export interface Hit {
  id: number;
  change_date: number;
}

/** A query for rows (as `v`) that an index holds in date order. `id` is the column with the version id. */
interface Range {
  rows: Knex.QueryBuilder;
  id: 'v.id' | 'v.version_id';
}

/** Every match once, as `m.version_id` and `m.change_date`, to count or aggregate. The first condition leads. */
export function allMatches(db: Db, filter: IndexFilter, conditions: readonly Condition[]): Knex.QueryBuilder {
  const [lead, ...rest] = conditions;
  if (!lead) {
    // The index has the action before the date, so listing every action lets the date range use the index.
    const versions = db({ v: VERSIONS.name })
      .whereRaw(`v.type_id in ${integerList(filter.typeIds)} and v.action in ${integerList(ACTIONS.keys())}`)
      .select({ version_id: 'v.id' }, 'v.change_date');
    return db.from(withinDates(versions, 'v', filter).as('m'));
  }
  const rows = indexRowsOf(db, lead).select('v.version_id', 'v.change_date');
  if (lead.table === CHANGES.name || lead.termIds.length > 1) rows.distinct();
  return db.from(whereConditions(withinDates(rows, 'v', filter), 'v', rest).as('m'));
}

/**
 * The newest matches that sort before a position. Each index range of the leading condition is read newest first
 * and only as far as the page needs, so the cost does not grow with the tables.
 */
export async function newestMatches(
  db: Db,
  filter: VersionFilter,
  limit: number,
  before?: Buffer,
): Promise<Hit[]> {
  const lists = [filter.typeIds, filter.objectRefs, ...conditionsOf(filter).map(({ termIds }) => termIds)];
  if (lists.some((list) => list?.length === 0)) return [];
  if (filter.objectRefs) return newestOfObjects(db, filter, limit, before);

  const ranges = (await leadingRanges(db, filter)).map(({ rows, id }, index) => {
    if (before) {
      const last = decodePosition(before);
      rows.whereRaw(`v.change_date <= ? and (v.change_date < ? or ${id} < ?)`, [
        last.changeDate,
        last.changeDate,
        last.id,
      ]);
    }
    withinDates(rows, 'v', filter)
      .select({ id }, 'v.change_date')
      .orderBy('v.change_date', 'desc')
      .orderBy(id, 'desc');
    // Three times the limit, since a version can have an edit, a removal and a missed change at one path. DISTINCT
    // could read the whole range instead.
    return db.from(rows.limit(limit * 3).as(`r${index}`));
  });
  const hits: Hit[] = [];
  for (const chunk of chunksOf(ranges, 100)) {
    const merged = db.from(db.unionAll(chunk).as('hits')).distinct('id', 'change_date');
    hits.push(...(await merged.orderBy('change_date', 'desc').orderBy('id', 'desc').limit(limit)));
  }
  hits.sort((a, b) => b.change_date - a.change_date || b.id - a.id);
  return hits.filter((hit, index) => hit.id !== hits[index - 1]?.id).slice(0, limit);
}

/** The ids of the matches among some arrivals, oldest first. */
export async function matchesByArrival(
  db: Db,
  filter: VersionFilter,
  limit: number,
  ids: { after: number; upTo: number },
): Promise<number[]> {
  const rows = db({ v: VERSIONS.name }).where('v.id', '>', ids.after).where('v.id', '<=', ids.upTo);
  // `+ 0` stops the planner from using an index on these columns, so it reads by primary key, which is already in
  // order.
  rows.whereRaw(`v.type_id + 0 in ${integerList(filter.typeIds)}`);
  if (filter.objectRefs) rows.whereRaw(`v.object_ref + 0 in ${integerList(filter.objectRefs)}`);
  return withinDates(filterVersions(rows, filter), 'v', filter).orderBy('v.id').limit(limit).pluck('v.id');
}

async function newestOfObjects(
  db: Db,
  filter: VersionFilter,
  limit: number,
  before?: Buffer,
): Promise<Hit[]> {
  const hits: (Hit & { position: Buffer })[] = [];
  for (const ref of filter.objectRefs ?? []) {
    const rows = filterVersions(versionsOfObject(db, ref), filter);
    if (before) rows.where('v.position', '<', before);
    if (filter.since !== undefined) rows.where('v.position', '>', positionAt(filter.since));
    if (filter.until !== undefined) rows.where('v.position', '<', positionAt(filter.until + 1));
    hits.push(
      ...(await rows
        .orderBy('v.position', 'desc')
        .limit(limit)
        .select('v.id', 'v.change_date', 'v.position')),
    );
  }
  return hits.sort((a, b) => b.position.compare(a.position)).slice(0, limit);
}

/**
 * The index ranges that together hold every match: the leading condition's, or else a range for each type and
 * action.
 */
async function leadingRanges(db: Db, filter: VersionFilter): Promise<Range[]> {
  const conditions = await rarestFirst(db, filter);
  const lead = conditions.find((condition) => isByValue(condition) || condition.termIds.length <= MAX_RANGES);
  if (!lead) {
    return filter.typeIds.flatMap((typeId) =>
      (filter.action ? [filter.action] : ACTIONS).map((action): Range => {
        const rows = db({ v: VERSIONS.name }).where({
          'v.type_id': typeId,
          'v.action': ACTIONS.indexOf(action),
        });
        return { rows: whereConditions(rows, 'v', conditions, 'v.id'), id: 'v.id' };
      }),
    );
  }

  // Only a range for one term and one value is in the order of dates.
  const side = lead.newDigests ? 'newDigests' : 'oldDigests';
  const values = lead[side]?.map((digest) => ({ [side]: [digest] })) ?? [{}];
  const groups = lead.termIds.length > MAX_RANGES ? [lead.termIds] : lead.termIds.map((id) => [id]);
  const rest = conditions.filter((condition) => condition !== lead);
  return groups.flatMap((termIds) =>
    values.map((value): Range => {
      const rows = whereConditions(indexRowsOf(db, { ...lead, termIds, ...value }), 'v', rest);
      if (termIds.length > 1) rows.distinct();
      if (filter.action) {
        rows.whereRaw(
          `(select a.action from ${VERSIONS.name} a where a.id = v.version_id) = ${ACTIONS.indexOf(filter.action)}`,
        );
      }
      return { rows, id: 'v.version_id' };
    }),
  );
}

/** Keeps the rows of the versions table that have a filter's action and meet its conditions. */
function filterVersions(rows: Knex.QueryBuilder, filter: VersionFilter): Knex.QueryBuilder {
  if (filter.action) rows.whereRaw(`v.action + 0 = ${ACTIONS.indexOf(filter.action)}`);
  return whereConditions(rows, 'v', conditionsOf(filter), 'v.id');
}
