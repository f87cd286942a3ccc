import type { Socket } from 'node:net';
import type { Knex } from 'knex';
import { SILENCE_SECONDS } from './engines/dialect.js';
import { noAnswer } from './unreachable.js';

/** Knex's own pool, as opposed to one that it is handed. */
export type Pool = Extract<Knex.Client['pool'], { numPendingCreates(): number }>;

const NO_SLOT = 'The database accepted the login but does not answer, as when a pooler has no free slot';

interface Watched {
  socket: Socket;
  /** How many seconds it may be silent. Undefined while it is idle in the pool. */
  limit: number | undefined;
  silentFor: number;
  bytesRead: number;
  /** It has answered its first queries. Until then it may only be waiting for a pooler's slot. */
  ready: boolean;
  /** The connection must not be used again once its present work has ended. */
  retired: boolean;
}

/**
 * Ends a connection that is in use and has stopped answering, which fails its query and rolls its transaction back.
 * After a failover or behind a hung server a connection can stay open and lead nowhere, and no driver notices.
 */
export class SilenceTimeout {
  private readonly connections = new Map<unknown, Watched>();
  // Seconds are counted by timer calls, not by time, so that a blocked event loop is not taken for a silent database.
  private readonly timer = setInterval(() => this.checkAll(), 1000).unref();

  constructor(private readonly socketOf: (connection: unknown) => Socket) {}

  /** Call it with each new connection, before its first query. */
  add(connection: unknown): void {
    const socket = this.socketOf(connection).once('close', () => this.connections.delete(connection));
    this.connections.set(connection, {
      socket,
      limit: SILENCE_SECONDS,
      silentFor: 0,
      bytesRead: 0,
      ready: false,
      retired: false,
    });
  }

  /** Call it once a new connection is set up. */
  ready(connection: unknown): void {
    const watched = this.connections.get(connection);
    if (watched) watched.ready = true;
    this.idle(connection);
  }

  /** Follows which connections are in use. */
  follow(pool: Knex.Client['pool']): void {
    (pool as Pool).on('acquireSuccess', (_event, connection) => this.allow(connection, SILENCE_SECONDS));
    (pool as Pool).on('release', (connection) => this.idle(connection));
  }

  /** Sets the limit for the rest of a connection's present use. */
  allow(connection: unknown, seconds: number): void {
    const watched = this.connections.get(connection);
    if (watched) Object.assign(watched, { limit: seconds, silentFor: 0 });
  }

  private idle(connection: unknown): void {
    const watched = this.connections.get(connection);
    if (watched) watched.limit = undefined;
    if (watched?.retired) this.end(connection);
  }

  isUsable(connection: unknown): boolean {
    return this.connections.get(connection)?.retired === false;
  }

  usableCount(): number {
    return [...this.connections.values()].filter(({ ready, retired }) => ready && !retired).length;
  }

  /** Destroys a connection's socket. A clean close would wait for a server that may be hung. */
  end(connection: unknown): void {
    const watched = this.connections.get(connection);
    watched?.socket.destroy(watched.ready ? noAnswer() : noAnswer(NO_SLOT));
    this.connections.delete(connection);
  }

  /** Ends a connection now if it is idle, or else after its present use. */
  retire(connection: unknown): void {
    const watched = this.connections.get(connection);
    if (!watched) return;
    watched.retired = true;
    if (watched.limit === undefined) this.end(connection);
  }

  /** Has every connection replaced, since new ones may reach a healthy server. */
  retireAll(): void {
    for (const connection of this.connections.keys()) this.retire(connection);
  }

  endUnready(): void {
    for (const [connection, { ready }] of this.connections) if (!ready) this.end(connection);
  }

  endAll(): void {
    for (const connection of this.connections.keys()) this.end(connection);
  }

  stop(): void {
    clearInterval(this.timer);
    // A hung server never closes its end, and an open socket would keep the process alive.
    for (const { socket } of this.connections.values()) socket.unref();
  }

  private checkAll(): void {
    for (const [connection, watched] of this.connections) {
      if (watched.limit === undefined) continue;
      const { bytesRead } = watched.socket;
      watched.silentFor = bytesRead === watched.bytesRead ? watched.silentFor + 1 : 0;
      watched.bytesRead = bytesRead;
      if (watched.silentFor < watched.limit) continue;
      this.end(connection);
      if (watched.ready) this.retireAll();
    }
  }
}
