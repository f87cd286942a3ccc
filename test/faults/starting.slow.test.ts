import { readFileSync, writeFileSync } from 'node:fs';
import { describe, expect, it, onTestFinished } from 'vitest';
import { migrate } from '../../src/db/migrate.js';
import { spawnCli } from '../support/cli.js';
import { createDatabase, ENGINES } from '../support/databases.js';
import { furnish, Load, serve } from './support/load.js';
import {
  expectMigratedOnce,
  killWhileMigrating,
  migrateAtOnce,
  tablesOf,
  withDatabase,
} from './support/migrating.js';
import { freePort } from './support/processes.js';

async function emptyDatabase(engine) {
  const { url, drop } = await createDatabase(engine);
  onTestFinished(drop);
  return url;
}

const start = (url) => spawnCli(['serve', '--port', '0'], { env: { DB_CHRONICLE_URL: url } }).finished;

describe.each(ENGINES)('starting on %s', (engine) => {
  /** SQLite's very bytes, or else every row of every table. */
  const contentsOf = (url) =>
    engine === 'sqlite'
      ? readFileSync(url.slice('sqlite:'.length)).toString('base64')
      : withDatabase(url, async (database) => {
          const names = (await tablesOf(database)).map(({ name }) => name).sort();
          return Promise.all(names.map(async (name) => [name, await database.db(name)]));
        });

  const expectRefusedUntouched = async (url, remedy) => {
    const before = await contentsOf(url);
    const { code, stderr } = await start(url);
    expect(code).toBe(2);
    expect(stderr).toMatch(remedy);
    expect(await contentsOf(url)).toEqual(before);
  };

  it('migrates once when several start at the same moment', async () => {
    const url = await emptyDatabase(engine);
    await migrateAtOnce([url, url, url]);
    await expectMigratedOnce(url);
  });

  it('lets two servers start on an empty database at once, and both record', async () => {
    const url = await emptyDatabase(engine);
    const servers = await Promise.all([serve(url), serve(url)]);
    const load = new Load(await furnish(url), (sender) => servers[sender % 2].url);
    await Promise.all(servers.map((server) => load.progress(20, server.url)));
    await load.finishAndCheck(url);
    await expectMigratedOnce(url);
    expect(servers.map(({ output }) => output.stderr).join('')).not.toContain('chronicle.secret');
  });

  it('finishes a migration that was killed halfway', async () => {
    const url = await emptyDatabase(engine);
    await killWhileMigrating(url);
    await withDatabase(url, migrate);
    await expectMigratedOnce(url);
  });

  it("refuses a newer release's database and leaves it untouched", async () => {
    const url = await emptyDatabase(engine);
    await withDatabase(url, async (database) => {
      await migrate(database);
      await database.db('chronicle_migrations').insert({ name: '999-future', batch: 2 });
    });
    await expectRefusedUntouched(url, /newer release \(migration 999-future\).*Upgrade Chronicle/);
  });

  it("refuses PHP Chronicle's database and leaves it untouched", async () => {
    const url = await emptyDatabase(engine);
    await withDatabase(url, async ({ db }) => {
      for (const table of ['chronicle_sources', 'chronicle_logs']) {
        await db.raw(`create table ${table} (id integer primary key)`);
        await db(table).insert({ id: 7 });
      }
    });
    await expectRefusedUntouched(url, /PHP Chronicle's tables.*chronicle import-php/);
  });
});

describe('starting without a database', () => {
  it.each(['postgres', 'mysql'])(
    'names the %s server that does not answer, but not its password',
    async (scheme) => {
      const port = await freePort();
      const { code, stderr } = await start(`${scheme}://me:hunter2@127.0.0.1:${port}/history`);
      expect(code).toBe(2);
      expect(stderr).toMatch(
        new RegExp(`${port}/history cannot be opened: .*ECONNREFUSED.*db.chronicle.url`),
      );
      expect(stderr).not.toContain('hunter2');
    },
  );

  it('leaves a file that is no database as it is', async () => {
    const url = await emptyDatabase('sqlite');
    const file = url.slice('sqlite:'.length);
    writeFileSync(file, 'Notes that somebody wants to keep.');
    expect((await start(url)).stderr).toMatch(/cannot be opened: file is not a database/);
    expect(readFileSync(file, 'utf8')).toBe('Notes that somebody wants to keep.');
  });
});
