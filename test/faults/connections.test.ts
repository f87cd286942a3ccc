import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { POOL_SIZE } from '../../src/db/engines/dialect.js';
import { migrate } from '../../src/db/migrate.js';
import { Chronicle } from '../support/chronicle.js';
import { createDatabase, ENGINES } from '../support/databases.js';
import { furnish, Load, serve } from './support/load.js';
import { withDatabase } from './support/migrating.js';
import { startRelay } from './support/relay.js';

const SERVER_ENGINES = ENGINES.filter((engine) => engine !== 'sqlite');

async function emptyDatabase(engine) {
  const { url, drop } = await createDatabase(engine);
  onTestFinished(drop);
  return url;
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

  it.each([/for update/, /chronicle_snapshots/])(
    'never commit a delivery that was refused when they stalled at %s',
    async (statement) => {
      vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
      const relay = await startRelay(await emptyDatabase(engine));
      const chronicle = await new Chronicle().start(engine, { 'db.chronicle.url': relay.url });
      onTestFinished(() => chronicle.stop().finally(() => vi.useRealTimers()));
      const type = await chronicle.addType({ options: { change_date: 'arrival' } });
      const send = async (price) => (await type.send(undefined, { price })).status;

      expect(await send(4)).toBe(201);
      const stalled = relay.stallAt(statement);
      const refused = send(5);
      await stalled;
      vi.advanceTimersByTime(17_000);
      expect(await refused).toBe(503);
      // Stalled with the lock, it keeps the others waiting until it is released.
      const later = send(5).then(async (status) => [status, await send(6)]);
      if (statement.test('for update')) await later;
      relay.releaseAll();

      expect([...(await later), await send(7)]).toEqual([201, 201, 201]);
      expect((await type.versions()).map(({ data }) => data.price)).toEqual([4, 5, 6, 7]);
    },
  );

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
