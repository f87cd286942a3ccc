import { setTimeout as sleep } from 'node:timers/promises';
import type { Database } from './database.js';
import { type LockedTransaction, writeLocked } from './write-lock.js';

/** Milliseconds. The pause is long enough for a writer in another process, which polls, to find SQLite free. */
const WORK = 40;
const PAUSE = 20;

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
