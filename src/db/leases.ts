import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { Refusal } from '../lib/refusal.js';
import type { Database, Db } from './database.js';

const TABLE = 'chronicle_leases';
/** Short, since a command that is run again after a kill has to wait this long. */
const COMMAND_LEASE = 6000;

/** The right to do some named work, which one process has at a time. Times are milliseconds. */
export interface Lease {
  name: string;
  /** How long the lease outlasts a holder that dies. A living holder keeps renewing it. */
  duration: number;
  /** How long nobody may take it after the work has ended by itself. */
  pauseAfter?: number;
  signal?: AbortSignal | undefined;
}

/** Runs `work` unless another process has the lease. The work must stop soon after its signal aborts. */
export async function withLease(
  database: Database,
  { name, duration, pauseAfter = 0, signal }: Lease,
  work: (signal: AbortSignal) => Promise<void>,
): Promise<'done' | 'taken' | 'lost'> {
  const holder = randomUUID();
  const update = (row: object): Promise<number> =>
    database.retrying(() => database.db(TABLE).where({ name, holder }).update(row));
  let heldUntil = Date.now() + duration;
  if (!(await database.retrying(() => take(database.db, name, holder, duration)))) return 'taken';

  const stop = new AbortController();
  const abort = (): void => stop.abort();
  const renewEvery = duration / 4;
  let lost = false;
  const renewal = setInterval(async () => {
    const until = Date.now() + duration;
    const renewed = await update({ expires_at: until }).catch(() => undefined);
    if (renewed === 1) heldUntil = until;
    // A failed renewal is harmless, unless the lease would run out before the next renewal.
    const expiring = renewed === undefined && Date.now() + renewEvery > heldUntil;
    if (renewed === 0 || expiring) lost = true;
    if (lost) abort();
  }, renewEvery);
  signal?.addEventListener('abort', abort);
  try {
    if (!signal?.aborted) await work(stop.signal);
  } finally {
    clearInterval(renewal);
    signal?.removeEventListener('abort', abort);
    await update({ expires_at: 0, due_at: lost || signal?.aborted ? 0 : Date.now() + pauseAfter });
  }
  return lost ? 'lost' : 'done';
}

export interface WaitOptions {
  signal?: AbortSignal | undefined;
  /** Called once, if another process is at the same work. */
  onWait?: (() => void) | undefined;
}

/** Runs `work` as soon as no other server or command is running work of that name. */
export async function runAlone(
  database: Database,
  name: string,
  { signal, onWait }: WaitOptions,
  work: (signal: AbortSignal) => Promise<void>,
): Promise<void> {
  for (let tries = 0; !signal?.aborted; tries++) {
    const result = await withLease(database, { name, duration: COMMAND_LEASE, signal }, work);
    if (result === 'done') return;
    if (result === 'lost')
      throw new Refusal('conflict', `Another process took over the ${name} while this one stalled.`);
    if (tries === 0) onWait?.();
    await sleep(200);
  }
}

/** Takes a lease if it is due and free. Of several processes that race, only one gets true. */
async function take(db: Db, name: string, holder: string, duration: number): Promise<boolean> {
  const now = Date.now();
  const lease = await db(TABLE).where({ name }).first();
  if (!lease) await db(TABLE).insert({ name, holder, expires_at: 0, due_at: 0 }).onConflict('name').ignore();
  else if (lease.due_at > now || lease.expires_at > now) return false;
  const free = db(TABLE).where({ name }).where('due_at', '<=', now).where('expires_at', '<=', now);
  return (await free.update({ holder, expires_at: now + duration })) === 1;
}
