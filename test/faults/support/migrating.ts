import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { expect } from 'vitest';
import { MIGRATIONS } from '../../../migrations/index.js';
import { targetFromUrl } from '../../../src/config/database-target.js';
import { Database } from '../../../src/db/database.js';
import { migrate } from '../../../src/db/migrate.js';

export async function withDatabase(url, work) {
  const database = await Database.connect(targetFromUrl(url, '/', 'The URL'));
  try {
    return await work(database);
  } finally {
    await database.close();
  }
}

/** In one process, the starts overlap more surely than processes would. */
export function migrateAtOnce(urls) {
  return Promise.all(urls.map((url) => withDatabase(url, migrate)));
}

const built = (path) => JSON.stringify(new URL(`../../../dist/${path}`, import.meta.url).href);

/** Runs the real migrations in a process that gets SIGKILL when the second has made its tables but is not yet noted. */
export async function killWhileMigrating(url) {
  const script = `
    const { MIGRATIONS } = await import(${built('migrations/index.js')});
    const [name, up] = [...MIGRATIONS][1];
    MIGRATIONS.set(name, (db) => up(db).then(() => process.kill(process.pid, 'SIGKILL')));
    process.argv = ['node', 'chronicle', 'source', 'add', 'never'];
    await import(${built('src/main.js')});`;
  const child = spawn(process.execPath, ['--input-type=module', '--eval', script], {
    env: { DB_CHRONICLE_URL: url },
    stdio: 'inherit',
  });
  expect(await once(child, 'exit')).toEqual([null, 'SIGKILL']);
}

const KEYS_BY_TABLE = {
  sqlite: `select name, (select count(*) from pragma_table_info(m.name) where pk > 0) as key_parts
           from sqlite_master m where type = 'table' and name not like 'sqlite%'`,
  postgres: `select relname as name, (select count(*) from pg_index where indrelid = c.oid and indisprimary) as key_parts
             from pg_class c where relkind = 'r' and relnamespace = 'public'::regnamespace`,
  mysql: `select table_name as name, (select count(*) from information_schema.statistics s
            where s.table_schema = database() and s.table_name = t.table_name and index_name = 'PRIMARY') as key_parts
          from information_schema.tables t where table_schema = database()`,
};

export async function tablesOf({ db, target }) {
  return db.from(db.raw(`(${KEYS_BY_TABLE[target.engine]}) as keyed`));
}

/** Each migration is noted once, and every table has the primary key that replication needs. */
export function expectMigratedOnce(url) {
  return withDatabase(url, async (database) => {
    expect(await database.db('chronicle_migrations').orderBy('id').pluck('name')).toEqual([
      ...MIGRATIONS.keys(),
    ]);
    expect(await database.db('chronicle_clock').pluck('id')).toEqual([1]);
    const tables = await tablesOf(database);
    expect(tables.map(({ name }) => name)).toContain('chronicle_versions');
    expect(tables.filter((table) => table.key_parts === 0)).toEqual([]);
  });
}
