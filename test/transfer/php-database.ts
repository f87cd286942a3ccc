import knex from 'knex';
import { onTestFinished } from 'vitest';
import { createDatabase } from '../support/databases.js';

const TABLES = {
  sources: 'source_id ID, name varchar(255), description text',
  types: 'type_id ID, source_id bigint, name varchar(255), description text, plugin varchar(100)',
  logs: `log_id ID, type_id bigint, action varchar(10), object_id varchar(255), version varchar(255), data LONG,
    change_date TIME, updated_by varchar(255), created_at TIME`,
  api_keys: 'api_key_id ID, name varchar(255), key_hash varchar(64), created_at TIME, revoked_at TIME',
  users: `user_id ID, email varchar(255), name varchar(255), password_hash varchar(255), google_id varchar(255),
    created_at TIME, last_login_at TIME`,
};

const TYPES = {
  sqlite: { ID: 'integer primary key', TIME: 'text', LONG: 'text' },
  postgres: { ID: 'bigint primary key', TIME: 'timestamp', LONG: 'text' },
  mysql: { ID: 'bigint unsigned primary key', TIME: 'datetime', LONG: 'longtext' },
};

/**
 * A database with the columns of PHP Chronicle, dropped when the test ends. On the servers it is Latin-1, and text
 * is stored as PHP stores it there: each byte of its UTF-8 as one character.
 */
export async function createPhpDatabase(engine, { prefix = 'chronicle_', mysqlCharset = 'latin1' } = {}) {
  const { url, drop } = await createDatabase(engine);
  const db = knex({
    client: { sqlite: 'better-sqlite3', postgres: 'pg', mysql: 'mysql2' }[engine],
    connection: engine === 'sqlite' ? { filename: url.slice('sqlite:'.length) } : url,
    pool: { min: 1, max: 1 },
    useNullAsDefault: true,
  });
  onTestFinished(async () => {
    await db.destroy();
    await drop();
  });
  if (engine === 'mysql') await db.raw("set sql_mode = ''");
  for (const [name, columns] of Object.entries(TABLES)) {
    const typed = columns.replace(/ID|TIME|LONG/g, (type) => TYPES[engine][type]);
    await db.raw(
      `create table ${prefix}${name} (${typed})${engine === 'mysql' ? ` charset ${mysqlCharset}` : ''}`,
    );
  }

  const cell = (value) => {
    if (typeof value !== 'string' || engine === 'sqlite') return value;
    const bytes = Buffer.from(value);
    return engine === 'mysql' ? db.raw(`_latin1 x'${bytes.toString('hex')}'`) : bytes.toString('latin1');
  };
  const insert = async (table, ...rows) => {
    for (const row of rows)
      await db(prefix + table).insert(
        Object.fromEntries(Object.entries(row).map(([column, value]) => [column, cell(value)])),
      );
  };
  await insert('sources', { source_id: 1, name: 'dato', description: 'Zoë’s site' });
  await insert('types', { type_id: 1, source_id: 1, name: 'brands', plugin: 'DatoCMS' });
  return { url, db, insert };
}

export function logRow(id, fields = {}) {
  return {
    log_id: id,
    type_id: 1,
    action: 'update',
    object_id: 'a',
    data: `{"n":${id}}`,
    change_date: '2025-03-09 02:30:00',
    created_at: '2025-03-09 02:30:05',
    ...fields,
  };
}
