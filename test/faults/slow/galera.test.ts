import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { inserting } from '../../../src/db/bulk.js';
import { migrate } from '../../../src/db/migrate.js';
import { writeLocked } from '../../../src/db/write-lock.js';
import { createDatabase, ENGINES } from '../../support/databases.js';
import { furnish, Load, serve } from '../support/load.js';
import { expectMigratedOnce, killWhileMigrating, migrateAtOnce, withDatabase } from '../support/migrating.js';
import { OwnGalera } from '../support/own-databases.js';
import { PATIENTLY } from '../support/processes.js';

describe.runIf(ENGINES.includes('mysql'))('a Galera cluster of three nodes', () => {
  const cluster = new OwnGalera();
  beforeAll(() => cluster.create());
  afterAll(() => cluster.remove());

  /** A new database, and its URL on each node. */
  const createEverywhere = async () => {
    const { url } = await createDatabase('mysql', cluster.nodes[0].url);
    const urls = cluster.nodes.map(({ port }) => Object.assign(new URL(url), { port }).href);
    // A statement that changes the schema returns once its own node has all earlier ones.
    for (const node of cluster.nodes) await createDatabase('mysql', node.url);
    return urls;
  };

  it('is migrated once by servers that start together on different nodes', async () => {
    const urls = await createEverywhere();
    await migrateAtOnce(urls);
    await expectMigratedOnce(urls[2]);
  });

  it('is migrated through one node after a start on another was killed halfway', async () => {
    const urls = await createEverywhere();
    await killWhileMigrating(urls[0]);
    await serve(urls[1]);
    await expectMigratedOnce(urls[2]);
  });

  it('gives a slow writer on one node its turns beside a busy server on another', async () => {
    const urls = await createEverywhere();
    const key = await furnish(urls[0]);
    const busy = await serve(urls[0]);
    const load = new Load(key, () => busy.url, { pause: 0 });
    await withDatabase(urls[1], async (database) => {
      await migrate(database);
      for (let batch = 0; batch < 5; batch++) {
        await load.progress(8);
        // It lasts for many of the server's commits, so it would lose every race against them.
        await writeLocked(database, () => sleep(700));
      }
    });
    await load.finishAndCheck(urls[2]);
    expect(load.refusals).toEqual([]);
  });

  it('commits all of a write or none of it, when it is aborted between two statements', async () => {
    const urls = await createEverywhere();
    await withDatabase(urls[0], async (database) => {
      await migrate(database);
      await database.db.raw('create table parts (id int primary key)');
    });
    const table = { name: 'parts', columns: { id: 'int' } };
    const acknowledged = [];
    const writeOften = async (database, node) => {
      await migrate(database);
      for (let round = 0; round < 300; round++) {
        const ids = Array.from({ length: 40 }, (_, part) => node * 1e6 + round * 100 + part);
        // Without the write lock's fairness, conflicts are as frequent as they can be.
        const attempt = database.writeOnce(async (db) => {
          await db.raw('begin');
          await db('chronicle_clock').increment('tick');
          await database.apply(
            db,
            ids.map((id) => inserting(table, [{ id }])),
          );
        });
        await attempt.then(
          () => acknowledged.push(...ids),
          (error) => expect(error.code).toBe('ER_LOCK_DEADLOCK'),
        );
      }
    };
    await Promise.all(urls.map((url, node) => withDatabase(url, (database) => writeOften(database, node))));

    const stored = await withDatabase(urls[0], ({ db }) => db('parts').orderBy('id').pluck('id'));
    expect(stored.length).toBe(acknowledged.length);
    expect(stored).toEqual(acknowledged.sort((a, b) => a - b));
  });

  it('keeps every delivery when a node dies under the servers that write through it', async () => {
    const urls = await createEverywhere();
    const key = await furnish(urls[0]);
    const servers = await Promise.all(urls.map((url) => serve(url)));
    const load = new Load(key, (sender, attempt) => servers[(sender + attempt) % 3].url, { senders: 9 });
    await Promise.all(servers.map((server) => load.progress(40, server.url)));

    expect(load.refusals).toEqual([]);

    await cluster.nodes[0].crash();
    await expect.poll(() => cluster.nodes[1].status('wsrep_cluster_size'), PATIENTLY).toBe('2');
    await Promise.all(servers.slice(1).map((server) => load.progress(40, server.url)));
    expect((await fetch(`${servers[0].url}/healthz`)).status).toBe(503);

    await cluster.nodes[0].join(cluster.nodes.slice(1));
    await load.progress(20, servers[0].url);
    for (const url of urls) await load.finishAndCheck(url);
  });
});
