import type { Socket } from 'node:net';
import type { Knex } from 'knex';
import { isUnreachable, noAnswer, within } from './unreachable.js';

const TICK = 1000;
/** After this many ticks without a byte on a connection in use, the database is asked whether it is there. */
const SUSPECT_AFTER = 2;
/** After this many, a connection gives up its place in a full pool, even though the database answers others. */
const LOST_AFTER = 30;
const PROBE_TIMEOUT = 4000;

/** Knex's own pool, as opposed to one that it is handed. */
type Pool = Extract<Knex.Client['pool'], { numPendingCreates(): number }>;

interface Loan {
  socket: Socket;
  bytesRead: number;
  silentTicks: number;
}

/**
 * Tells a database server that hangs from one that is busy with a long statement, which a timeout on statements
 * cannot. When a connection falls silent it opens a new one. If that gets no answer either, it ends every
 * connection, which fails their queries, and refuses new queries at once until the server answers again.
 */
export class ConnectionWatch {
  private readonly sockets = new Set<Socket>();
  private readonly loans = new Map<unknown, Loan>();
  private readonly pool: Pool;
  private readonly timer: NodeJS.Timeout;
  private hung = false;
  private probing = false;

  constructor(
    private readonly client: Knex.Client,
    private readonly socketOf: (connection: unknown) => Socket,
    private readonly poolSize: number,
  ) {
    this.pool = client.pool as Pool;
    this.pool.on('acquireSuccess', (_event, connection) => {
      this.loans.set(connection, { socket: socketOf(connection), bytesRead: -1, silentTicks: 0 });
    });
    this.pool.on('release', (connection) => this.loans.delete(connection));

    const open = client.acquireRawConnection.bind(client);
    client.acquireRawConnection = async () => {
      const connection = await open();
      const socket = socketOf(connection);
      this.sockets.add(socket.once('close', () => this.sockets.delete(socket)));
      return connection;
    };
    const borrow = client.acquireConnection.bind(client);
    client.acquireConnection = () => (this.hung ? Promise.reject(noAnswer()) : borrow());
    this.timer = setInterval(() => this.tick(), TICK).unref();
  }

  /** Ends a connection without a goodbye, for which a hung server would keep us waiting. */
  drop(connection: unknown): void {
    // The mark keeps the pool from lending it out before the driver hears that the socket has closed.
    Object.assign(connection as object, { __knex__disposed: true });
    this.socketOf(connection).destroy(noAnswer());
  }

  /** Ends the connection on which Knex reports an error. */
  dropByUid(uid: string): void {
    for (const connection of this.loans.keys()) {
      if ((connection as { __knexUid: string }).__knexUid === uid) this.drop(connection);
    }
  }

  dropAll(): void {
    for (const socket of this.sockets) socket.destroy(noAnswer());
  }

  stop(): void {
    clearInterval(this.timer);
    // A hung server never closes its end, and an open socket would keep the process alive.
    for (const socket of this.sockets) socket.unref();
  }

  private tick(): void {
    let suspect = this.hung || this.pool.numPendingCreates() > 0;
    for (const [connection, loan] of this.loans) {
      loan.silentTicks = loan.socket.bytesRead === loan.bytesRead ? loan.silentTicks + 1 : 0;
      loan.bytesRead = loan.socket.bytesRead;
      suspect ||= loan.silentTicks >= SUSPECT_AFTER;
      // After a failover new connections work, while the old ones lead nowhere and nothing says so.
      if (loan.silentTicks >= LOST_AFTER && this.loans.size >= this.poolSize) this.drop(connection);
    }
    if (suspect && !this.probing) void this.probe();
  }

  private async probe(): Promise<void> {
    this.probing = true;
    try {
      await within(PROBE_TIMEOUT, this.askAfresh());
      this.hung = false;
    } catch (error) {
      // A refusal, such as "too many connections", is an answer too.
      this.hung = isUnreachable(error);
      if (this.hung) this.dropAll();
    } finally {
      this.probing = false;
    }
  }

  private async askAfresh(): Promise<void> {
    const connection = await this.client.acquireRawConnection();
    try {
      await this.client.raw('select 1').connection(connection);
    } finally {
      this.client.destroyRawConnection(connection).catch(() => {});
    }
  }
}
