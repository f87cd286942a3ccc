import type { Logger } from 'pino';
import type { Database, Db } from '../db/database.js';
import { DAY } from '../lib/time.js';

const TABLE = 'chronicle_request_counts';

/**
 * `unreadable` is a body that was too large or broken for its signature to be checked. `too-old` is an accepted
 * request with an event that was ignored, since it belongs to pruned or erased history. A `warning:` is an
 * accepted request that the plugin warns of.
 */
export type RequestOutcome =
  'accepted' | 'no-key' | 'wrong-key' | 'no-signature' | 'unreadable' | 'too-old' | `warning:${string}`;

/** How many requests to a webhook URL ended one way. */
export interface RequestCount {
  /** Zero where the URL names no type. */
  typeId: number;
  outcome: RequestOutcome;
  total: number;
  lastAt: number;
}

export function isTurnedAway({ outcome }: RequestCount): boolean {
  return outcome !== 'accepted' && !outcome.startsWith('warning:');
}

const SAVE_EVERY = 5000;

/** Counts requests in memory and saves the sums now and then, so that no flood of them becomes a flood of writes. */
export class RequestCounts {
  private unsaved = new Map<string, RequestCount>();
  private savedAt = Number.NEGATIVE_INFINITY;

  constructor(
    private readonly database: Database,
    private readonly log: Logger,
  ) {}

  add(typeId: number, outcome: RequestOutcome, at: number): void {
    if (this.unsaved.size === 0)
      setTimeout(() => this.save(), Math.max(0, this.savedAt + SAVE_EVERY - performance.now())).unref();
    const name = `${typeId} ${outcome}`;
    this.unsaved.set(name, { typeId, outcome, total: (this.unsaved.get(name)?.total ?? 0) + 1, lastAt: at });
  }

  /** The saved counts, summed over the days that are kept, the most recent first. */
  async list(): Promise<RequestCount[]> {
    const { db } = this.database;
    const rows: { type_id: number; outcome: RequestOutcome; total: number; last: number }[] = await db(TABLE)
      .groupBy('type_id', 'outcome')
      .select('type_id', 'outcome', db.raw('sum(total) as total, max(last_at) as last'))
      .orderBy('last', 'desc');
    return rows.map(({ type_id, outcome, total, last }) => ({
      typeId: type_id,
      outcome,
      total,
      lastAt: last,
    }));
  }

  private save(): void {
    // Every server updates the rows in the same order, so that two cannot deadlock.
    const counts = [...this.unsaved].sort(([a], [b]) => (a < b ? -1 : 1));
    this.unsaved = new Map();
    this.savedAt = performance.now();
    this.database
      .write(async (db) => {
        for (const [, count] of counts) await addRequestCount(db, count);
      })
      .catch((err) => this.log.debug({ err }, 'Some requests were not counted.'));
  }
}

async function addRequestCount(db: Db, { typeId, outcome, total, lastAt }: RequestCount): Promise<void> {
  await db(TABLE)
    .insert({ type_id: typeId, outcome, day: Math.floor(lastAt / DAY), total, last_at: lastAt })
    .onConflict(['type_id', 'outcome', 'day'])
    .merge({ total: db.raw(`${TABLE}.total + ?`, [total]), last_at: lastAt });
}

/** Counts of accepted requests stay until their type is deleted, since they show when its last delivery came. */
export async function expireRequestCounts(db: Db, before: number): Promise<void> {
  await db(TABLE).whereNot({ outcome: 'accepted' }).where('last_at', '<', before).delete();
  await db(TABLE).whereNot({ type_id: 0 }).whereNotIn('type_id', db('chronicle_types').select('id')).delete();
}
