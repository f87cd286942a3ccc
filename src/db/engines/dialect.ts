import type { Socket } from 'node:net';
import type { Knex } from 'knex';
import type { DatabaseTarget } from '../../config/database-target.js';
import type { BulkWrite } from '../bulk.js';

/** All that differs between the databases. */
export interface Dialect {
  knexConfig(target: DatabaseTarget): Promise<Knex.Config>;
  /** Runs on each new connection to a server. Behind a pooler, it returns the id of the process that answered. */
  setUpSession?: (connection: unknown) => Promise<number | undefined>;
  /** Missing where the database is a file. */
  socketOf?: (connection: unknown) => Socket;
  /** Whether other nodes take writes too, so that a database lock holds on this node only. */
  isCluster?(db: Knex): Promise<boolean>;
  /** Starts a transaction that sees one state of the database throughout. */
  beginSnapshot: string;
  /** Starts a transaction, waits for the other writers and returns the write lock's row, all in one round trip. */
  beginLocked(db: Knex): Promise<unknown>;
  /** Runs `work` while no other process migrates. */
  withMigrationLock(trx: Knex, work: () => Promise<void>): Promise<void>;
  /** Runs once the database is known to be ours, and returns warnings for the operator. */
  prepare(db: Knex): Promise<string[]>;
  /** The most bytes that one statement may have, where a setting of the server limits that. */
  packetLimit?(db: Knex): Promise<number>;
  /**
   * Sends writes to the driver itself, in as few round trips as it can and in no set order. Building each
   * statement with Knex would cost more than running it.
   */
  write(connection: unknown, writes: readonly BulkWrite[]): Promise<void>;
  /** Error codes that say a transaction was rolled back and may be run again. */
  conflict: RegExp;
  /** Error codes that say the database cannot serve now, through no fault of the request. */
  outage: RegExp;
  duplicate: RegExp;
}

/** A server that vanishes in mid-transaction holds up the other writers for no longer than this. */
export const ABANDONED_SECONDS = 30;
export const CONNECT_TIMEOUT = 5000;
/** A connection that is in use and sends nothing for this long is ended. */
export const SILENCE_SECONDS = 8;
/** Shorter than the silence that ends a connection. A transaction that times out is then tried again. */
export const LOCK_WAIT_SECONDS = 5;
export const KEEP_ALIVE = 10_000;
export const POOL_SIZE = 10;
