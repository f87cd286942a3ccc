import pg from 'pg';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { POOL_SIZE } from '../../../src/db/engines/dialect.js';
import { migrate } from '../../../src/db/migrate.js';
import { writeLocked } from '../../../src/db/write-lock.js';
import { runCli, spawnCli } from '../../support/cli.js';
import { runSql } from '../../support/database-servers.js';
import { createDatabase, ENGINES } from '../../support/databases.js';
import { furnish, Load, serve } from '../support/load.js';
import { expectMigratedOnce, migrateAtOnce, withDatabase } from '../support/migrating.js';
import { OWN_SERVERS, OwnPgbouncer } from '../support/own-databases.js';

const SETTINGS = `concat_ws(', ', ${[
  'synchronous_commit',
  'transaction_isolation',
  'lock_timeout',
  'idle_in_transaction_session_timeout',
].map((name) => `current_setting('${name}')`)})`;

/** Other programs, each with a slot and a transaction of its own. */
async function takeSlots(url, count) {
  const clients = Array.from({ length: count }, () => new pg.Client(url));
  onTestFinished(() => Promise.all(clients.map((client) => client.end())));
  for (const client of clients) {
    await client.connect();
    await client.query('begin');
  }
  return clients;
}

describe.runIf(ENGINES.includes('postgres'))('with few connections to PostgreSQL', () => {
  const postgres = new OWN_SERVERS.postgres();
  beforeAll(() => postgres.create());
  afterAll(() => postgres.remove());

  it('waits for a working connection when the server refuses another', async () => {
    await runSql(postgres.url, 'create role limited login connection limit 2');
    await withDatabase(postgres.url.replace('test@', 'limited@'), async ({ db }) => {
      await db.raw('select 1');
      const queries = Array.from({ length: POOL_SIZE }, () => db.raw('select pg_sleep(0.1)'));
      await expect(Promise.all(queries)).resolves.toHaveLength(POOL_SIZE);
    });
  });

  describe.each(['session', 'transaction'])('through PgBouncer by %s', (mode) => {
    const pooler = new OwnPgbouncer();
    beforeAll(() => pooler.create(postgres, mode));
    afterAll(() => pooler.remove());

    /** Its defaults would break the guarantees. */
    const newDatabase = async () => {
      const { url: direct } = await createDatabase('postgres', postgres.url);
      const alter = `alter database ${new URL(direct).pathname.slice(1)} set`;
      await runSql(
        direct,
        `${alter} synchronous_commit = off`,
        `${alter} default_transaction_isolation = 'serializable'`,
      );
      return { direct, url: pooler.urlFor(direct) };
    };

    it('migrates once when several start at the same moment', async () => {
      const { direct, url } = await newDatabase();
      await migrateAtOnce([url, url, url]);
      await expectMigratedOnce(direct);
    });

    it('refuses nothing under load, and lets a second server and a command in', async () => {
      const { direct, url } = await newDatabase();
      const key = await furnish(url);
      const servers = [await serve(url)];
      const load = new Load(key, (sender) => servers[sender % servers.length].url);
      // Readers make each server want more connections than the pooler has slots.
      const statuses = new Set();
      const readers = Array.from({ length: 30 }, async (_, reader) => {
        for (let count = 0; load.sending && count < 2000; count++) {
          const list = `${servers[reader % servers.length].url}/api/v1/objects/shop/items`;
          const reply = await fetch(list, { headers: { authorization: `Bearer ${key}` } });
          await reply.arrayBuffer();
          statuses.add(reply.status);
        }
      });
      await load.progress(100);
      servers.push(await serve(url));
      await load.progress(100, servers[1].url);
      const command = spawnCli(['source', 'add', 'second'], { env: { DB_CHRONICLE_URL: url } });
      expect(await command.finished).toMatchObject({ code: 0 });
      await load.progress(100);
      await load.finishAndCheck(direct);
      await Promise.all(readers);
      expect([load.refusals, [...statuses]]).toEqual([[], [200]]);
      for (const server of servers) {
        const { code, stderr } = await server.stop();
        expect(code).toBe(0);
        expect(stderr).not.toMatch(/"level":"(?:warn|error)"/);
      }
    });

    it('gives every kind of write its settings, and leaves none to other programs', async () => {
      const { direct, url } = await newDatabase();
      await runSql(direct, `create table seen (kind text, settings text default ${SETTINGS})`);
      await withDatabase(url, async (database) => {
        await migrate(database);
        await database.db('seen').insert({ kind: 'alone' });
        await database.write((db) => db('seen').insert({ kind: 'transaction' }));
        await writeLocked(database, ({ db }) => db('seen').insert({ kind: 'locked' }));
        await expect(database.db('seen').insert({ missing: 1 })).rejects.toThrow(/missing/);
        expect(await database.db('seen').pluck('settings')).toEqual(
          Array(3).fill('on, read committed, 5s, 30s'),
        );
        const { rows } = await database.read((db) => db.raw(`select ${SETTINGS} as settings`));
        expect(rows).toEqual([{ settings: 'on, repeatable read, 5s, 30s' }]);
      });
      const { stderr } = await runCli(['import-php', url], { env: { DB_CHRONICLE_URL: direct } });
      expect(stderr).toMatch(/has no table chronicle_logs/);

      for (const client of await takeSlots(url, 5)) {
        const { rows } = await client.query(`select ${SETTINGS} as settings,
          current_setting('transaction_read_only') as read_only, (select count(*) from pg_prepared_statements)`);
        expect(rows).toEqual([{ settings: 'off, serializable, 0, 0', read_only: 'off', count: '0' }]);
      }
    });

    it('keeps working on one slot while its other connections give up waiting', async () => {
      const { url } = await newDatabase();
      await takeSlots(url, 4);
      // By transaction no connection waits for long, since they take turns.
      const failuresToSee = mode === 'session' ? 3 : 0;
      await withDatabase(url, async ({ db }) => {
        let failedToOpen = 0;
        db.client.pool.on('createFail', () => failedToOpen++);
        const workers = Array.from({ length: 4 }, async () => {
          for (let count = 0; count < 20 || (failedToOpen < failuresToSee && count < 1000); count++)
            await db.raw('select pg_sleep(0.01)');
        });
        await Promise.all(workers);
        expect(failedToOpen).toBeGreaterThanOrEqual(failuresToSee);
      });
    });

    it('closes its spare connections only where they hold slots', async () => {
      const { url } = await newDatabase();
      await withDatabase(url, async ({ db }) => {
        await Promise.all(Array.from({ length: 7 }, () => db.raw('select pg_sleep(0.2)')));
        await db.raw('select pg_sleep(2)');
        const clients = async () => {
          const admin = new pg.Client(url.replace(/\w+$/, 'pgbouncer'));
          await admin.connect();
          const { rows } = await admin.query('show clients').finally(() => admin.end());
          return rows.filter(({ database }) => url.endsWith(database)).length;
        };
        await expect.poll(clients, { timeout: 20_000 }).toBe(mode === 'session' ? 1 : 7);
      });
    });

    it('says so when no slot comes free at the start', async () => {
      const { url } = await newDatabase();
      await takeSlots(url, 5);
      const { stderr } = await runCli(['config'], { env: { DB_CHRONICLE_URL: url } });
      expect(stderr).toMatch(/cannot be opened.*no free slot/);
    });
  });
});
