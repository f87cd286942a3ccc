import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { Refusal } from '../lib/refusal.js';
import type { Database } from './database.js';
import { releaseLease, renewLease, takeLease } from './leases.js';
import { type LockedTransaction, writeLocked } from './write-lock.js';

/** Milliseconds. The pause is long enough for a writer in another process, which polls, to find SQLite free. */
const WORK = 40;
const PAUSE = 20;
/** Short, since a command that is run again after a kill has to wait this long. */
const LEASE = 6000;

/** One step of a long task. It returns where the next one starts, or undefined when all is done. */
export type Step<Cursor> = (tx: LockedTransaction, cursor: Cursor) => Promise<Cursor | undefined>;

/**
 * Runs steps in short transactions, with room for deliveries between them. Each step must leave the history
 * right, and must change nothing but the database, since it can be rolled back and run again.
 */
export async function inBatches<Cursor>(
  database: Database,
  start: Cursor,
  step: Step<Cursor>,
  signal?: AbortSignal,
): Promise<void> {
  for (let from: Cursor | undefined = start; from !== undefined && !signal?.aborted; ) {
    from = await writeLocked(database, async (tx): Promise<Cursor | undefined> => {
      const deadline = performance.now() + WORK;
      let cursor = from;
      while (cursor !== undefined && performance.now() < deadline) cursor = await step(tx, cursor);
      return cursor;
    });
    await sleep(from === undefined ? 0 : PAUSE);
  }
}

export interface TurnOptions {
  signal?: AbortSignal | undefined;
  /** Called once, if another process is at the same work. */
  onWait?: (() => void) | undefined;
}

/** Runs `work` once no other server or command is running work of that name. It must stop when its signal aborts. */
export async function takeTurn(
  database: Database,
  name: string,
  { signal, onWait }: TurnOptions,
  work: (signal: AbortSignal) => Promise<void>,
): Promise<void> {
  const holder = randomUUID();
  const hold = (claim: typeof takeLease): Promise<boolean> =>
    database.retrying(() => claim(database.db, name, holder, Date.now() + LEASE));
  for (let tries = 0; !(await hold(takeLease)); tries++) {
    if (signal?.aborted) return;
    if (tries === 0) onWait?.();
    await sleep(200);
  }
  const lost = new AbortController();
  const renewal = setInterval(() => {
    // A renewal that fails is made up for by the next, which also finds out if the turn has passed.
    hold(renewLease).then(
      (held) => held || lost.abort(),
      () => {},
    );
  }, LEASE / 4);
  try {
    await work(AbortSignal.any(signal ? [signal, lost.signal] : [lost.signal]));
  } finally {
    clearInterval(renewal);
    await database.retrying(() => releaseLease(database.db, name, holder, 0));
  }
  if (lost.signal.aborted)
    throw new Refusal('conflict', `Another process took over the ${name} while this one stalled.`);
}
