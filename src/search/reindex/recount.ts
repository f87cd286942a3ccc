import type { Knex } from 'knex';
import type { Database, Db } from '../../db/database.js';
import { writeLocked } from '../../db/write-lock.js';
import { OBJECTS } from '../../history/tables/objects.js';
import { ACTIONS, type Action } from '../../history/tables/position.js';
import { SNAPSHOTS } from '../../history/tables/snapshots.js';
import { VERSIONS } from '../../history/tables/versions.js';
import { DAY, dayOf } from '../../lib/time.js';
import { FIRST_ROLES } from '../index/entries.js';
import { CHANGES, COUNTS, TAGS } from '../index/index-writer.js';
import { type StoredTerm, TERMS } from '../index/terms.js';

interface DayCount {
  day: number;
  total: number;
  edits: number;
}

/**
 * Makes a term's daily counts agree with what they count. The counting takes no lock: other writers change the
 * counts and the rows alike, so a difference seen in one read transaction is still the difference afterwards. Two
 * recounts must not run at once, or both would add that difference.
 */
export async function recount(database: Database, term: StoredTerm): Promise<void> {
  const corrections = await database.read(async (db) => {
    // Counting reads all of a term's rows, however many there are.
    await database.allowSilence(db, Number.POSITIVE_INFINITY);
    const byDay = new Map((await trueCounts(db, term)).map((count) => [count.day, count]));
    for (const { day, total, edits } of await db(COUNTS.name).where({ term_id: term.id })) {
      const right = byDay.get(day) ?? { total: 0, edits: 0 };
      byDay.set(day, { day, total: right.total - total, edits: right.edits - edits });
    }
    return [...byDay.values()].filter(({ total, edits }) => total !== 0 || edits !== 0);
  });
  if (corrections.length === 0) return;
  await writeLocked(database, async ({ db }) => {
    if (!(await db(TERMS.name).where({ id: term.id }).first('id'))) return;
    await database.insert(
      db,
      COUNTS,
      corrections.map((count) => ({ ...count, term_id: term.id })),
    );
    await db(COUNTS.name).where({ term_id: term.id, total: 0, edits: 0 }).delete();
  });
}

async function trueCounts(db: Db, { id, typeId, kind, name, value }: StoredTerm): Promise<DayCount[]> {
  if (kind === 'total') {
    const query =
      name === 'objects'
        ? db(OBJECTS.name).count({ total: '*' })
        : db({ v: VERSIONS.name })
            .join({ s: SNAPSHOTS.name }, 's.id', 'v.id')
            .select(db.raw('sum(length(body)) as total'));
    const [row] = await (query as Knex.QueryBuilder).where({ type_id: typeId });
    return [{ day: 0, total: row.total ?? 0, edits: 0 }];
  }
  if (kind === 'path') {
    return perDay(
      db(CHANGES.name).where({ term_id: id }),
      'count(distinct version_id)',
      `count(distinct case when role not in (${FIRST_ROLES}) then version_id end)`,
    );
  }
  const rows =
    kind === 'action'
      ? db(VERSIONS.name).where({ type_id: typeId, action: ACTIONS.indexOf(value as Action) })
      : db(TAGS.name).where({ term_id: id });
  return perDay(rows, 'count(*)', 'count(*)');
}

async function perDay(rows: Knex.QueryBuilder, total: string, edits: string): Promise<DayCount[]> {
  // A remainder has the sign of the date, which is negative before 1970.
  const midnight = `change_date - (change_date % ${DAY} + ${DAY}) % ${DAY}`;
  const days: { midnight: number; total: number; edits: number }[] = await rows
    .select(rows.client.raw(`${midnight} as midnight, ${total} as total, ${edits} as edits`))
    .groupBy('midnight');
  return days.map((row) => ({ day: dayOf(row.midnight), total: row.total, edits: row.edits }));
}
