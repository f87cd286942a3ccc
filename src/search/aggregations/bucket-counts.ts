import type { Knex } from 'knex';
import { toBytes } from '../../db/bytes.js';
import type { Db } from '../../db/database.js';
import { integerList } from '../../db/queries.js';
import {
  type Condition,
  estimateMatches,
  type IndexFilter,
  rarestFirst,
  whereConditions,
  withinDates,
} from '../conditions.js';
import type { DayRange } from '../index/counts.js';
import { CHANGES, COUNTS, TAGS } from '../index/index-writer.js';
import { prefixOf, type StoredTerm, TERMS, type TermRow, toStoredTerm } from '../index/terms.js';
import { splitAtDays } from '../match-counts.js';
import { allMatches } from '../matches.js';

/** A path's term, and the index of the group that it counts for. */
interface Member {
  termId: number;
  group: number;
}

/** The labels that the most matches have, with ties sorted by value. With `name`, only labels of that name count. */
export async function commonestLabels(
  db: Db,
  filter: IndexFilter,
  name: string | undefined,
  limit: number,
): Promise<{ label: StoredTerm; total: number }[]> {
  const labels = db(TERMS.name)
    .whereRaw(`type_id in ${integerList(filter.typeIds)}`)
    .where({ kind: 'label' });
  if (name !== undefined) {
    labels.where({ prefix: prefixOf(name), name: toBytes(name) });
  }
  const conditions = await rarestFirst(db, filter);
  const uses = conditions[0]
    ? usesAmongMatches(db, filter, conditions, await estimateMatches(db, conditions[0]))
    : usesWithinDates(db, filter);
  // Grouping by digest adds up the same label across types.
  const sums = db
    .from(labels.select('id', 'digest').as('l'))
    .groupBy('l.digest')
    .min({ id: 'l.id' })
    .select({ total: db.raw('sum(?)', [uses]) });
  const rows: (TermRow & { total: number })[] = await db
    .from(sums.as('s'))
    .join({ t: TERMS.name }, 't.id', 's.id')
    .orderByRaw('s.total desc, substr(t.value, 1, 200), t.prefix')
    .limit(limit)
    .select('t.*', 's.total');
  return rows.filter((row) => row.total > 0).map((row) => ({ label: toStoredTerm(row), total: row.total }));
}

/** An expression for how many versions within a filter's dates have the label `l`. */
function usesWithinDates(db: Db, filter: IndexFilter): Knex.Raw {
  const { days, rest } = splitAtDays(filter);
  const parts = [...rest.map((part) => tagRows(db, part).count()), ...(days ? [dailyUses(db, days)] : [])];
  return db.raw(parts.map(() => '?').join(' + '), parts);
}

/** An expression for how many matches have the label `l`. It reads the label's versions or the matches, whichever are fewer. */
function usesAmongMatches(
  db: Db,
  filter: IndexFilter,
  conditions: readonly Condition[],
  matchCount: number,
): Knex.Raw {
  const tag = db({ x: TAGS.name }).whereRaw(
    'x.term_id = l.id and x.change_date = m.change_date and x.version_id = m.version_id',
  );
  return db.raw(`case when ? < ${matchCount} then ? else ? end`, [
    dailyUses(db),
    whereConditions(tagRows(db, filter), 'x', conditions).count(),
    allMatches(db, filter, conditions)
      .whereRaw('? is not null', [tag.select('x.term_id')])
      .count(),
  ]);
}

function tagRows(db: Db, dates: IndexFilter): Knex.QueryBuilder {
  return withinDates(db({ x: TAGS.name }).whereRaw('x.term_id = l.id'), 'x', dates);
}

function dailyUses(db: Db, days?: DayRange): Knex.QueryBuilder {
  return countRows(db, days).whereRaw('x.term_id = l.id').select(db.raw('coalesce(sum(x.total), 0)'));
}

/** For each group of paths, how many matches changed any of them. */
export async function countByPaths(
  db: Db,
  filter: IndexFilter,
  groups: readonly (readonly StoredTerm[])[],
): Promise<number[]> {
  const totals = groups.map(() => 0);
  const add = async (
    rows: Knex.QueryBuilder,
    members: readonly Member[],
    term = 'x.term_id',
  ): Promise<void> => {
    if (members.length === 0) return;
    const counted: { bucket: number; total: number }[] = await rows
      .whereRaw(`${term} in ${integerList(members.map((member) => member.termId))}`)
      .select({ bucket: db.raw(groupOfTerm(members)) })
      .groupBy('bucket');
    for (const { bucket, total } of counted) totals[bucket] = (totals[bucket] ?? 0) + total;
  };
  const changes = (): Knex.QueryBuilder => db({ x: CHANGES.name }).countDistinct({ total: 'x.version_id' });
  const members = groups
    .flatMap((terms, group) => terms.map((term) => ({ termId: term.id, group })))
    .sort((a, b) => a.termId - b.termId);

  const conditions = await rarestFirst(db, filter);
  if (conditions.length > 0) {
    // `+ 0` stops the planner from using the index on `term_id`, so it reads each match's changes instead of looking
    // up every path for every match.
    const matches = allMatches(db, filter, conditions).select('m.version_id');
    await add(withinDates(changes(), 'x', filter).whereIn('x.version_id', matches), members, 'x.term_id + 0');
    return totals;
  }

  // The daily counts serve only for groups with one path in each type: a version that changed two paths of a group
  // would count twice. The other groups are counted from the change index.
  const summable = groups.map((terms) => new Set(terms.map((term) => term.typeId)).size === terms.length);
  const summed = members.filter(({ group }) => summable[group]);
  const scanned = members.filter(({ group }) => !summable[group]);
  const { days, rest } = splitAtDays(filter);
  if (days) await add(countRows(db, days).sum({ total: 'x.total' }), summed);
  for (const part of rest) await add(withinDates(changes(), 'x', part), summed);
  await add(withinDates(changes(), 'x', filter), scanned);
  return totals;
}

/** An expression for the group of a row of `x`: a binary search of members that are sorted by term. */
function groupOfTerm(members: readonly Member[]): string {
  const middle = members.length >> 1;
  const { termId, group } = members[middle] as Member;
  if (members.every((member) => member.group === group)) return String(group);
  const [below, above] = [members.slice(0, middle), members.slice(middle)].map(groupOfTerm);
  return `case when x.term_id < ${termId} then ${below} else ${above} end`;
}

function countRows(db: Db, days: DayRange | undefined): Knex.QueryBuilder {
  const rows = db({ x: COUNTS.name });
  return days ? rows.whereBetween('x.day', [days.first, days.last]) : rows;
}
