import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { Chronicle } from '../../support/chronicle.js';
import { runSql } from '../../support/database-servers.js';
import { createDatabase, ENGINES } from '../../support/databases.js';
import { withDatabase } from '../support/migrating.js';
import { OWN_SERVERS } from '../support/own-databases.js';

describe.runIf(ENGINES.includes('mysql'))("MariaDB's own settings", () => {
  const server = new OWN_SERVERS.mysql();
  beforeAll(() => server.create());
  afterAll(() => server.remove());

  const start = async (flags = {}) => {
    const { url } = await createDatabase('mysql', server.url);
    const chronicle = await new Chronicle().start(undefined, { 'db.chronicle.url': url, ...flags });
    onTestFinished(() => chronicle.stop());
    return chronicle;
  };

  it('bring a warning if a body may be larger than a packet', async () => {
    expect((await start({ 'chronicle.max_body': '25mb' })).warnings).toEqual([
      expect.stringMatching(/max_body is 25MB.*max_allowed_packet is 16MB.*to 26M or more/),
    ]);
  });

  it('let the largest body be kept that brings no warning', async () => {
    const chronicle = await start({ 'chronicle.max_body': '15.75mb' });
    expect(chronicle.warnings).toEqual([]);
    await chronicle.addType({ name: 'items' });
    const body = Buffer.alloc(15.75 * 2 ** 20, 'x');
    const headers = { authorization: `Bearer ${chronicle.key}` };
    const reply = await fetch(`${chronicle.url}/webhook/shop/items`, { method: 'POST', headers, body });
    expect(reply.status).toBe(400);
    expect(await chronicle.app.failedDeliveries.count()).toBe(1);
  });

  it('name the migration lock as release 0.1.0 does', async () => {
    const { url } = await createDatabase('mysql', server.url);
    await withDatabase(url, ({ db, dialect }) =>
      db.transaction((trx) =>
        dialect.withMigrationLock(trx, async () => {
          const [[{ free }]] = await db.raw(
            "select is_free_lock(concat('chronicle ', md5(database()))) as free",
          );
          expect(free).toBe(0);
        }),
      ),
    );
  });

  it('bring a warning if the binary log is not flushed', async () => {
    await server.stop();
    await server.start(['--log-bin=binary', '--sync-binlog=0']);
    expect((await start()).warnings).toEqual([expect.stringMatching(/sync_binlog is not 1.*power cut/)]);
    await runSql(server.rootUrl, 'set global sync_binlog = 1');
    expect((await start()).warnings).toEqual([]);
  });
});
