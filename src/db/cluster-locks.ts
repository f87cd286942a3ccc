import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { createTables } from '../../migrations/tables.js';
import { Refusal } from '../lib/refusal.js';
import type { Database, Db } from './database.js';

// In a Galera cluster, row locks and GET_LOCK hold on one node only. All nodes do agree on which of two inserts of
// one key came first, so a cluster lock is a row. Its holder keeps updating the row as a heartbeat.

const TABLE = 'chronicle_locks';
const HEARTBEAT = 500;

/** Times are milliseconds. */
export interface ClusterLock {
  name: string;
  /** The average pause between two checks of a lock that is held. */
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
  await acquire(database, lock, ours.holder);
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

async function acquire(database: Database, lock: ClusterLock, holder: string): Promise<void> {
  const { db } = database;
  const { name } = lock;
  const start = performance.now();
  let last: LockRow | undefined;
  let silentFor = 0;
  for (let checkedAt = start; checkedAt - start < lock.giveUpAfter; ) {
    const row: LockRow | undefined = await database.retrying(async () => {
      const held = await db(TABLE).where({ name }).first('holder', 'beat');
      if (held) return held;
      await db(TABLE).insert({ name, holder, beat: 0 }).onConflict('name').ignore();
      return db(TABLE).where({ name }).first('holder', 'beat');
    });
    if (row?.holder === holder) return;

    // A schema change stalls the whole cluster, heartbeats included, so a slow check counts as one heartbeat at most.
    const elapsed = Math.min(performance.now() - checkedAt, HEARTBEAT);
    checkedAt = performance.now();
    const unchanged = row && row.holder === last?.holder && row.beat === last.beat;
    silentFor = unchanged ? silentFor + elapsed : 0;
    last = row;
    if (silentFor < lock.deadAfter) {
      await sleep(lock.poll * (0.5 + Math.random()));
      continue;
    }
    const abandoned = { name, ...row };
    await database.retrying(() => db(TABLE).where(abandoned).delete());
  }
  throw new Refusal('unavailable', `Another server holds the ${name} lock. Try again shortly.`);
}
