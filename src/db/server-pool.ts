import { callbackify } from 'node:util';
import type { Knex } from 'knex';
import { type Dialect, POOL_SIZE } from './engines/dialect.js';
import type { Pool, SilenceTimeout } from './silence-timeout.js';

/** Longer than the drivers' own limits and the silence timeout, which end a connection rather than abandon it. */
const CREATE_TIMEOUT = 30_000;
/** How long a spare connection may keep a slot of a pooler that pools by session. */
const SLOT_TIME = 1000;

/** The pool of connections to a database server, which may allow fewer than the pool would open. */
export class ServerPool {
  /** The open connections through a pooler, each with the server process that first answered it. */
  private readonly pooled = new Map<unknown, number>();
  private poolsByTransaction = false;

  constructor(
    private readonly dialect: Dialect,
    private readonly silence: SilenceTimeout,
  ) {}

  config(): Knex.PoolConfig {
    return {
      min: 0,
      max: POOL_SIZE,
      createTimeoutMillis: CREATE_TIMEOUT,
      idleTimeoutMillis: 60_000,
      validate: (connection: unknown) => this.silence.isUsable(connection),
      afterCreate: callbackify((connection: unknown) => this.setUp(connection)),
    };
  }

  follow(pool: Knex.Client['pool']): void {
    this.silence.follow(pool);
    // When a new connection fails, the pool fails the query that has waited longest. That is right in an outage, but
    // while other connections work the query can wait for one of them. The pool reads the option after this event.
    (pool as Pool).on('createFail', () => {
      Object.assign(pool as Pool, { propagateCreateError: this.silence.usableCount() === 0 });
    });
  }

  private async setUp(connection: unknown): Promise<void> {
    this.silence.add(connection);
    try {
      // A pooler accepts the login at once, and holds this first query until it has a free slot.
      const serverProcess = await this.dialect.setUpSession?.(connection);
      this.silence.ready(connection);
      if (serverProcess !== undefined) this.shareSlots(connection, serverProcess);
    } catch (error) {
      this.silence.end(connection);
      throw error;
    }
  }

  /**
   * A pooler that pools by session frees a slot only when its connection closes, and does not say that others wait.
   * So every connection but the last is soon closed, and a new one joins the pooler's queue.
   */
  private shareSlots(connection: unknown, serverProcess: number): void {
    for (const other of this.pooled.keys()) if (!this.silence.isUsable(other)) this.pooled.delete(other);
    // Two open connections reach one process only if the pooler pools by transaction.
    this.poolsByTransaction ||= [...this.pooled.values()].includes(serverProcess);
    this.pooled.set(connection, serverProcess);
    setTimeout(() => {
      if (!this.poolsByTransaction && this.silence.usableCount() > 1) this.silence.retire(connection);
    }, SLOT_TIME).unref();
  }
}
