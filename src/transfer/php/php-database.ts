import { isUtf8 } from 'node:buffer';
import { existsSync } from 'node:fs';
import knex, { type Knex } from 'knex';
import { type DatabaseTarget, type Engine, maskPassword } from '../../config/database-target.js';
import { explainFailure } from '../../db/connect/explain-failure.js';
import { clientUsing } from '../../db/connect/knex-client.js';
import { mysqlConnector } from '../../db/connect/mysql-connector.js';
import { postgresConnector } from '../../db/connect/postgres-connector.js';
import { invalid } from '../../lib/refusal.js';

/** Every cell is read as text, so that no driver turns a time into the process's zone or rounds an id. */
type PhpRow<Column extends string> = Record<Column, string | null>;

const PHP_COLUMNS = {
  sources: ['source_id', 'name', 'description'],
  types: ['type_id', 'source_id', 'name', 'description', 'plugin'],
  users: ['user_id', 'email', 'name', 'password_hash', 'google_id', 'created_at', 'last_login_at'],
  api_keys: ['api_key_id', 'name', 'key_hash', 'created_at', 'revoked_at'],
  logs: ['log_id', 'type_id', 'action', 'object_id', 'version', 'change_date', 'updated_by', 'created_at'],
} as const;

type Table = keyof typeof PHP_COLUMNS;
export type RowOf<T extends Table> = PhpRow<(typeof PHP_COLUMNS)[T][number]>;

const PAGE = 500;

/** A read-only connection to a PHP Chronicle database. */
export class PhpDatabase {
  private prefix = 'chronicle_';

  private constructor(
    private readonly db: Knex,
    /** The SQL for a column's text as bytes. */
    private readonly bytesOf: (column: string) => string,
    /** The database is MySQL, and is being read as if PHP's connection had been UTF-8. */
    readonly mayBeLatin1: boolean,
  ) {}

  /** `latin1` says that PHP's connection to MySQL had that character set. */
  static async open(target: DatabaseTarget, latin1: boolean): Promise<PhpDatabase> {
    const { engine, location } = target;
    const name = maskPassword(location);
    if (engine === 'sqlite' && !existsSync(location)) throw invalid(`There is no file ${location}.`);
    const quiet = (): void => {};
    const db = knex({ ...(await configOf(target)), log: { warn: quiet, error: quiet } });
    const php = new PhpDatabase(
      db,
      (column) => bytesOf(engine, column, latin1),
      engine === 'mysql' && !latin1,
    );
    let found: boolean;
    try {
      // PHP Chronicle's first releases had no table prefix.
      if (!(await db.schema.hasTable('chronicle_logs'))) php.prefix = '';
      found =
        (await db.schema.hasTable(`${php.prefix}logs`)) && (await db.schema.hasTable(`${php.prefix}types`));
    } catch (error) {
      await db.destroy();
      throw invalid(`The database at ${name} cannot be read: ${explainFailure(error)}`);
    }
    if (found) return php;
    await db.destroy();
    throw invalid(`${name} has no table chronicle_logs, so it is not a database of PHP Chronicle.`);
  }

  /** All of a small table, in the order of its ids. */
  async rows<T extends Exclude<Table, 'logs'>>(table: T): Promise<RowOf<T>[]> {
    return (await this.select(table, PHP_COLUMNS[table])).map(decodeRow);
  }

  async logExtent(): Promise<{ count: number; lastId: string }> {
    const [row] = await this.db(`${this.prefix}logs`).count({ count: '*' });
    const last = await this.select('logs', ['log_id']).clearOrder().orderBy('t.log_id', 'desc').first();
    return { count: Number(row?.count), lastId: String(last?.log_id ?? 0) };
  }

  /** The log rows up to an id, without their data. */
  async *logPages(lastId: string): AsyncGenerator<RowOf<'logs'>[]> {
    let after = '';
    for (;;) {
      const query = this.select('logs', PHP_COLUMNS.logs).whereRaw(`t.log_id <= ${BigInt(lastId)}${after}`);
      const page: RowOf<'logs'>[] = (await query.limit(PAGE)).map(decodeRow);
      if (page.length === 0) return;
      yield page;
      after = ` and t.log_id > ${BigInt(page.at(-1)?.log_id as string)}`;
    }
  }

  /** The length of some log rows' data, by id. */
  async sizesOf(logIds: readonly string[]): Promise<Map<string, number>> {
    const rows = await this.select('logs', ['log_id'])
      .select(this.db.raw('length(data) as size'))
      .whereRaw(whereLogIdIn(logIds));
    return new Map(
      rows.map((row: { log_id: Buffer; size: unknown }) => [String(row.log_id), Number(row.size)]),
    );
  }

  async dataOf(logIds: readonly string[]): Promise<Map<string | null, string | null>> {
    const rows: PhpRow<'log_id' | 'data'>[] = (
      await this.select('logs', ['log_id', 'data']).whereRaw(whereLogIdIn(logIds))
    ).map(decodeRow);
    return new Map(rows.map(({ log_id, data }) => [log_id, data]));
  }

  close(): Promise<void> {
    return this.db.destroy();
  }

  private select(table: Table, columns: readonly string[]): Knex.QueryBuilder {
    return this.db({ t: this.prefix + table })
      .select(this.db.raw(columns.map((column) => `${this.bytesOf(`t.${column}`)} as ${column}`).join(', ')))
      .orderBy(`t.${columns[0]}`);
  }
}

function whereLogIdIn(logIds: readonly string[]): string {
  return `t.log_id in (${logIds.map(BigInt).join(',') || 'null'})`;
}

async function configOf(target: DatabaseTarget): Promise<Knex.Config> {
  const { engine, location } = target;
  if (engine === 'sqlite') {
    const connection = { filename: location, options: { readonly: true } };
    return { client: 'better-sqlite3', connection, useNullAsDefault: true };
  }
  const startWith = (...statements: string[]): Knex.PoolConfig => ({
    min: 0,
    max: 1,
    afterCreate(
      connection: { query(sql: string, done: (error: unknown) => void): void },
      done: (error: unknown) => void,
    ): void {
      const run = ([sql, ...rest]: string[]): void =>
        sql === undefined ? done(null) : connection.query(sql, (error) => (error ? done(error) : run(rest)));
      run(statements);
    },
  });
  if (engine === 'mysql') {
    return {
      client: clientUsing('mysql2', await mysqlConnector(target)),
      connection: {},
      pool: startWith('set session transaction read only', "set time_zone = '+00:00'"),
    };
  }
  return {
    client: clientUsing('postgres', await postgresConnector(target)),
    connection: {},
    // One transaction lasts as long as the connection. A pooler would pass a session's settings on to other programs.
    pool: startWith(
      `begin isolation level read committed read only; set local idle_in_transaction_session_timeout = 0;
       set local datestyle = 'ISO'; set local timezone = 'UTC'`,
    ),
  };
}

/** PHP sends UTF-8 whatever the connection expects, so a Latin-1 column is read as it is stored, unconverted. */
function bytesOf(engine: Engine, column: string, latin1: boolean): string {
  if (engine === 'sqlite') return `cast(${column} as blob)`;
  if (engine === 'postgres') {
    return `convert_to(${column}::text, case when getdatabaseencoding() in ('LATIN1', 'WIN1252', 'SQL_ASCII')
      then getdatabaseencoding() else 'UTF8' end)`;
  }
  const as = (charset: string): string => `cast(convert(${column} using ${charset}) as binary)`;
  // Text that Latin-1 cannot hold did not come through a Latin-1 connection.
  const fitsLatin1 = `cast(convert(convert(${column} using latin1) using utf8mb4) as binary) = ${as('utf8mb4')}`;
  return `if(${latin1 ? fitsLatin1 : `charset(${column}) = 'latin1'`}, ${as('latin1')}, ${as('utf8mb4')})`;
}

function decodeRow(row: Record<string, Buffer | null>): PhpRow<string> {
  return Object.fromEntries(
    Object.entries(row).map(([column, bytes]) => [column, bytes && decodeCell(bytes)]),
  );
}

/** UTF-8, or else the Latin-1 of MySQL and Windows, in which any bytes are text. */
function decodeCell(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString();
  // Without streaming, Node would lose € and curly quotes.
  return new TextDecoder('windows-1252').decode(bytes, { stream: true });
}
