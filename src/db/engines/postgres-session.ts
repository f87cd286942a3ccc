import type { Knex } from 'knex';
import type { Client } from 'pg';
import { ABANDONED_SECONDS, LOCK_WAIT_SECONDS } from './dialect.js';

// A pooler may run each transaction in another session, which other programs use too. So behind one, nothing is
// set or prepared for the session, and every transaction brings its own settings.

function settingsFor(scope: 'session' | 'local'): string {
  // Bitmap scans are off: until a table is analysed, the planner would fetch and sort a whole range just to return
  // its first rows.
  return `set ${scope} idle_in_transaction_session_timeout = '${ABANDONED_SECONDS}s';
    set ${scope} lock_timeout = '${LOCK_WAIT_SECONDS}s';
    set ${scope} jit = off;
    set ${scope} enable_bitmapscan = off;
    select set_config('synchronous_commit', 'on', ${scope === 'local'})
      where current_setting('synchronous_commit') = 'off'`;
}

const pooled = new WeakSet<Client>();

export function isPooled(connection: Client): boolean {
  return pooled.has(connection);
}

/** Behind a pooler, returns the id of the server process that answered. */
export async function setUpSession(connection: Client): Promise<number | undefined> {
  const [{ pid }] = (await connection.query('select pg_backend_pid() as pid')).rows;
  // At login the server tells its process id. A pooler makes one up.
  if (pid !== (connection as Client & { processID: number }).processID) {
    pooled.add(connection);
    return pid;
  }
  await connection.query(`set default_transaction_isolation = 'read committed'; ${settingsFor('session')}`);
  return undefined;
}

interface Query {
  sql: string;
}

interface QueryingClient extends Knex.Client {
  _query(connection: Client, query: Query): Promise<Query>;
}

const BEGIN = /^begin(?: isolation level ([a-z ]+))?/i;
const WRITE = /^\s*(?:insert|update|delete|with)\b/i;

function begin(isolation = 'read committed'): string {
  return `begin isolation level ${isolation}; ${settingsFor('local')}`;
}

/** Adds the settings to every `begin` on a pooled connection, and gives a write that has no transaction its own. */
export function withTransactionSettings(Base: typeof Knex.Client): typeof Knex.Client {
  return class extends (Base as unknown as new (config: Knex.Config) => QueryingClient) {
    override async _query(connection: Client, query: Query): Promise<Query> {
      if (!isPooled(connection)) return super._query(connection, query);
      if (!WRITE.test(query.sql) || connection.getTransactionStatus() !== 'I') {
        const sql = query.sql.replace(BEGIN, (_all, isolation?: string) => begin(isolation));
        return super._query(connection, { ...query, sql });
      }
      try {
        await connection.query(begin());
        const result = await super._query(connection, query);
        await connection.query('commit');
        return result;
      } catch (error) {
        await connection.query('rollback').catch(() => connection.connection.stream.destroy());
        throw error;
      }
    }
  } as unknown as typeof Knex.Client;
}
