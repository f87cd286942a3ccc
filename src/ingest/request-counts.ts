import type { Db } from '../db/database.js';
import { DAY } from '../lib/time.js';

const TABLE = 'chronicle_request_counts';

/** `unreadable` is a body that was too large or broken for its signature to be checked. */
export type RequestOutcome = 'accepted' | 'no-key' | 'wrong-key' | 'no-signature' | 'unreadable';

/** How many requests to a webhook URL ended one way. */
export interface RequestCount {
  /** Zero where the URL names no type. */
  typeId: number;
  outcome: RequestOutcome;
  total: number;
  lastAt: number;
}

export async function addRequestCount(
  db: Db,
  { typeId, outcome, total, lastAt }: RequestCount,
): Promise<void> {
  await db(TABLE)
    .insert({ type_id: typeId, outcome, day: Math.floor(lastAt / DAY), total, last_at: lastAt })
    .onConflict(['type_id', 'outcome', 'day'])
    .merge({ total: db.raw(`${TABLE}.total + ?`, [total]), last_at: lastAt });
}

/** Summed over the days that are kept, the most recent first. */
export async function listRequestCounts(db: Db): Promise<RequestCount[]> {
  const rows: { type_id: number; outcome: RequestOutcome; total: number; last: number }[] = await db(TABLE)
    .groupBy('type_id', 'outcome')
    .select('type_id', 'outcome', db.raw('sum(total) as total, max(last_at) as last'))
    .orderBy('last', 'desc');
  return rows.map(({ type_id, outcome, total, last }) => ({ typeId: type_id, outcome, total, lastAt: last }));
}

/** Accepted requests stay for as long as their type, which shows when the last one came. */
export async function expireRequestCounts(db: Db, before: number): Promise<void> {
  await db(TABLE).whereNot({ outcome: 'accepted' }).where('last_at', '<', before).delete();
  await db(TABLE).whereNot({ type_id: 0 }).whereNotIn('type_id', db('chronicle_types').select('id')).delete();
}
