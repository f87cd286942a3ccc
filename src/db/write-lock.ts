import { type BulkTable, type BulkWrite, inserting } from './bulk.js';
import { type ClusterLock, isHeld, withClusterLock } from './cluster-locks.js';
import type { Database, Db, Opening } from './database.js';

/**
 * The one row that every writer of history locks. Writers therefore never deadlock, ids rise in the order
 * of their commits, and a server can tell from `tick` whether anyone else has written since it did.
 */
export interface Clock {
  id: number;
  /** Rises with every transaction. */
  tick: number;
  /** Rises when something that servers cache is removed or replaced: types, terms, subscriptions. */
  revision: number;
  last_version_id: number;
  last_object_ref: number;
  last_term_id: number;
}

export interface LockedTransaction {
  database: Database;
  db: Db;
  /** Saved as it stands when the work ends. */
  clock: Clock;
  /** Sent with the clock's row, which saves round trips. Until then, no query sees them. */
  lastWrites: BulkWrite[];
}

const CLOCK: BulkTable<Clock> = {
  name: 'chronicle_clock',
  columns: {
    id: 'int',
    tick: 'int',
    revision: 'int',
    last_version_id: 'int',
    last_object_ref: 'int',
    last_term_id: 'int',
  },
  merge: { key: ['id'], by: 'overwriting' },
};

const TURN: ClusterLock = { name: 'write', poll: 10, deadAfter: 2000, giveUpAfter: 10_000 };

/** Runs `work` as the only writer, on any server. Everybody else waits, so keep it short. */
export function writeLocked<Result>(
  database: Database,
  work: (tx: LockedTransaction) => Promise<Result>,
): Promise<Result> {
  const transaction = async (db: Db): Promise<Result> => {
    const locked = (await database.dialect.beginLocked(db)) as Clock;
    const clock = { ...locked, tick: locked.tick + 1 };
    const lastWrites: BulkWrite[] = [];
    const result = await work({ database, db, clock, lastWrites });
    await database.apply(db, [...lastWrites, inserting(CLOCK, [clock])]);
    return result;
  };
  return database.clustered
    ? writeInTurn(database, transaction)
    : database.retrying(() => database.writeOnce(transaction));
}

/**
 * Between the nodes of a cluster nobody waits for the clock's row: the first to commit wins and the others start
 * again, so a busy server would starve a slower one for good. A writer that loses therefore claims the next turn,
 * and the others stand back. Turns are only for fairness. The clock's row still decides.
 */
async function writeInTurn<Result>(database: Database, transaction: Opening<Result>): Promise<Result> {
  try {
    if (!(await isHeld(database.db, TURN))) return await database.writeOnce(transaction);
  } catch (error) {
    if (!database.isConflict(error)) throw error;
  }
  return withClusterLock(database, TURN, () => database.retrying(() => database.writeOnce(transaction)));
}

export async function readClock(db: Db): Promise<Clock> {
  return db('chronicle_clock').first();
}
