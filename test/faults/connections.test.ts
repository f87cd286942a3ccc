import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { POOL_SIZE } from '../../src/db/engines/dialect.js';
import { migrate } from '../../src/db/migrate.js';
import { createDatabase, ENGINES } from '../support/databases.js';
import { furnish, Load, serve } from './support/load.js';
import { withDatabase } from './support/migrating.js';

const SERVER_ENGINES = ENGINES.filter((engine) => engine !== 'sqlite');

async function emptyDatabase(engine) {
  const { url, drop } = await createDatabase(engine);
  onTestFinished(drop);
  return url;
}

/** Stands between Chronicle and its database, and breaks connections on demand. */
async function startRelay(databaseUrl) {
  const url = new URL(databaseUrl);
  const target = { host: url.hostname, port: url.port || (url.protocol === 'mysql:' ? 3306 : 5432) };
  const clients = new Set();
  let trap = null;
  const server = createServer({ noDelay: true }, (client) => {
    const database = connect({ ...target, noDelay: true });
    clients.add(client);
    client.on('error', () => {}).on('close', () => clients.delete(client) && database.end());
    database.on('error', () => {}).on('close', () => client.destroy());
    client.pipe(database).pipe(client);
    client.on('data', (bytes) => {
      if (!trap?.test(bytes.toString('latin1'))) return;
      trap = null;
      client.resetAndDestroy();
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const cutAll = () => {
    for (const client of clients) client.resetAndDestroy();
  };
  onTestFinished(() => {
    server.close();
    cutAll();
  });
  url.host = `127.0.0.1:${server.address().port}`;
  return {
    url: url.href,
    cutAll,
    /** The open connections stay open but lead nowhere. New ones work. */
    muteAll() {
      for (const client of clients) client.unpipe();
    },
    /** The next statement that matches reaches the database, but its answer is lost. */
    cutAfter(statement) {
      trap = statement;
    },
  };
}

const addLease = (db, name) => db('chronicle_leases').insert({ name, holder: '', expires_at: 0, due_at: 0 });
const leases = ({ db }) => db('chronicle_leases').orderBy('name').pluck('name');

describe.each(SERVER_ENGINES)('connections to %s', (engine) => {
  const throughRelay = async (work) => {
    const relay = await startRelay(await emptyDatabase(engine));
    await withDatabase(relay.url, async (database) => {
      await migrate(database);
      await work(database, relay);
    });
  };

  it.each([/begin/, /insert into/])('run a write again that broke off at %s', (statement) =>
    throughRelay(async (database, relay) => {
      relay.cutAfter(statement);
      await database.write((db) => addLease(db, 'once'));
      expect(await leases(database)).toEqual(['once']);
    }),
  );

  it('report an outage, and do not write again, when the answer to a commit is lost', () =>
    throughRelay(async (database, relay) => {
      let runs = 0;
      relay.cutAfter(/commit(?!ted)/);
      const error = await database.write((db) => addLease(db, `run${++runs}`)).catch((error) => error);
      expect([database.isOutage(error), runs]).toEqual([true, 1]);
      await database.write((db) => addLease(db, 'next'));
    }));

  it('are given up when they lead nowhere and fill the pool', async () => {
    vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
    onTestFinished(() => void vi.useRealTimers());
    await throughRelay(async (database, relay) => {
      const { client } = database.db;
      const fillPool = (work) => Promise.all(Array.from({ length: POOL_SIZE }, work));
      for (const connection of await fillPool(() => client.acquireConnection()))
        client.releaseConnection(connection);
      relay.muteAll();
      const outages = fillPool(() => leases(database).catch((error) => database.isOutage(error)));
      await expect.poll(() => client.pool.numUsed() - client.pool.numPendingValidations()).toBe(POOL_SIZE);
      vi.advanceTimersByTime(35_000);
      expect(await outages).toEqual(Array(POOL_SIZE).fill(true));
      expect(await leases(database)).toEqual([]);
    });
  });

  it('may break again and again under load, and nothing is lost or doubled', async () => {
    const url = await emptyDatabase(engine);
    const key = await furnish(url);
    const relay = await startRelay(url);
    const server = await serve(relay.url);
    const load = new Load(key, () => server.url);
    for (let round = 0; round < 6; round++) {
      await load.progress(10);
      if (round % 2) relay.cutAll();
      else relay.cutAfter(/commit(?!ted)/);
    }
    await load.progress();
    await load.finishAndCheck(url);
    expect((await server.stop()).code).toBe(0);
  });

  it('are left alone while a slow statement keeps them silent', async () => {
    const sleep = engine === 'postgres' ? 'pg_sleep' : 'sleep';
    await withDatabase(await emptyDatabase(engine), async ({ db }) => {
      expect(await db.select(db.raw(`1 as done, ${sleep}(4)`))).toMatchObject([{ done: 1 }]);
    });
  });
});

// A deferred constraint makes the commit itself fail. MySQL has none.
it.each(ENGINES.filter((engine) => engine !== 'mysql'))(
  'a failed commit on %s leaves no transaction open',
  async (engine) => {
    await withDatabase(await emptyDatabase(engine), async (database) => {
      await database.db.raw(
        'create table nodes (id int primary key, parent int references nodes deferrable initially deferred)',
      );
      await expect(database.write((db) => db('nodes').insert({ id: 1, parent: 9 }))).rejects.toThrow(
        /foreign key/i,
      );
      await database.write((db) => db('nodes').insert({ id: 2, parent: 2 }));
      expect(await database.db('nodes').pluck('id')).toEqual([2]);
    });
  },
);
