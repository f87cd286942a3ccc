import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { createTables } from '../../migrations/tables.js';
import { Refusal } from '../lib/refusal.js';
import type { Database, Db } from './database.js';

// In a Galera cluster, row locks and GET_LOCK hold on one node only. What every node agrees on is which of two
// inserts of one key came first, so there a lock is a row. Its holder keeps changing the row to show that it lives.

const TABLE = 'chronicle_locks';
const HEARTBEAT = 500;

/** Times are milliseconds. */
export interface ClusterLock {
  name: string;
  /** The usual pause between two looks at a lock that is held. */
  poll: number;
  /** A holder without a heartbeat for this long is taken for dead. */
  deadAfter: number;
  giveUpAfter: number;
}

interface LockRow {
  holder: string;
  beat: number;
}

/** No migration makes the table, since migrations themselves run under one of its locks. */
export async function prepareClusterLocks(db: Db): Promise<void> {
  if (await db.schema.hasTable(TABLE)) return;
  await createTables(db, [
    { name: TABLE, columns: { name: 'word', holder: 'word', beat: 'int' }, primaryKey: 'name' },
  ]);
}

export async function isHeld(db: Db, { name }: ClusterLock): Promise<boolean> {
  return (await db(TABLE).where({ name }).first('name')) !== undefined;
}

export async function withClusterLock<Result>(
  database: Database,
  lock: ClusterLock,
  work: () => Promise<Result>,
): Promise<Result> {
  const { db } = database;
  const ours = { name: lock.name, holder: randomUUID() };
  await take(database, lock, ours.holder);
  // Neither a missed heartbeat nor a failed release may fail the work: the next holder clears the row.
  const ignore = (): void => {};
  const heartbeat = setInterval(() => db(TABLE).where(ours).increment('beat').catch(ignore), HEARTBEAT);
  try {
    return await work();
  } finally {
    clearInterval(heartbeat);
    await db(TABLE).where(ours).delete().catch(ignore);
  }
}

async function take(database: Database, lock: ClusterLock, holder: string): Promise<void> {
  const { db } = database;
  const { name } = lock;
  const start = performance.now();
  let last: LockRow | undefined;
  let silence = 0;
  for (let lookedAt = start; lookedAt - start < lock.giveUpAfter; ) {
    const row: LockRow | undefined = await database.retrying(async () => {
      const held = await db(TABLE).where({ name }).first('holder', 'beat');
      if (held) return held;
      await db(TABLE).insert({ name, holder, beat: 0 }).onConflict('name').ignore();
      return db(TABLE).where({ name }).first('holder', 'beat');
    });
    if (row?.holder === holder) return;

    // A change of schema stalls the whole cluster, heartbeats included, so one slow look counts for little.
    const elapsed = Math.min(performance.now() - lookedAt, HEARTBEAT);
    lookedAt = performance.now();
    silence = row && row.holder === last?.holder && row.beat === last.beat ? silence + elapsed : 0;
    last = row;
    if (silence < lock.deadAfter) await sleep(lock.poll * (0.5 + Math.random()));
    else
      await database.retrying(() =>
        db(TABLE)
          .where({ name, ...row })
          .delete(),
      );
  }
  throw new Refusal('unavailable', `Another server holds the ${name} lock. Try again shortly.`);
}
