import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { minute } from '../../support/chronicle.js';
import { spawnCli } from '../../support/cli.js';
import { ENGINES, scratchFolder } from '../../support/databases.js';
import { createPhpDatabase, logRow } from '../../transfer/php-database.js';
import { allVersions, exportOf, startChronicle } from '../../transfer/support.js';

const COUNT = 3000;
const MAX_DELIVERIES = 2000;
const upTo = (count) => Array.from({ length: count }, (_, index) => index + 1);

/** Kills a command three times in mid-import, beside a sender, and then lets it finish. */
async function killAndResume(chronicle, args) {
  const live = await chronicle.addType({ source: 'live' });
  const stored = async () =>
    Number(
      (
        await chronicle.app.database
          .db('chronicle_versions')
          .whereNot({ type_id: live.tracked.id })
          .count({ n: '*' })
      )[0].n,
    );
  let importing = true;
  let sent = 0;
  const sending = (async () => {
    for (; importing && sent < MAX_DELIVERIES; sent++)
      expect((await live.send(minute(sent), { sent })).status).toBe(201);
  })();

  for (let kills = 0; kills < 3; kills++) {
    const before = await stored();
    const { child, finished } = spawnCli(args, { env: { DB_CHRONICLE_URL: chronicle.database.url } });
    await expect.poll(stored, { interval: 10, timeout: 60_000 }).toBeGreaterThan(before);
    child.kill('SIGKILL');
    await finished;
    expect(await stored()).toBeLessThan(COUNT);
  }
  const { code } = await chronicle.cli(args);
  importing = false;
  await sending;
  expect(code).toBe(0);

  // Reading a version checks its snapshot against its hash.
  const versions = await allVersions(chronicle);
  expect(versions.filter(({ source }) => source === 'live').map(({ data }) => data.sent + 1)).toEqual(
    upTo(sent),
  );
  return versions.filter(({ source }) => source !== 'live');
}

describe.each(ENGINES)('an import into %s that is killed and run again', (engine) => {
  it('ends with every version of an export, once and in its place', async () => {
    const from = await startChronicle('sqlite');
    const type = await from.addType();
    for (let start = 0; start < COUNT; start += 1000) {
      // Some are late, and many are equal but for their arrival.
      await type.record(
        upTo(1000).map((n) => ({
          objectId: `o${n % 25}`,
          action: 'update',
          changeDate: start + (n % 100 ? n - (n % 200) : 0),
          data: { n: n % 100 ? Math.floor(n / 25) % 3 : n },
        })),
      );
    }
    const folder = scratchFolder();
    onTestFinished(() => folder.remove());
    const path = join(folder.path, 'export.ndjson');
    writeFileSync(path, await exportOf(from, '--all'));

    const withoutIds = (versions) => versions.map(({ log_id, ...version }) => version);
    const imported = await killAndResume(await startChronicle(engine), ['import', path]);
    expect(imported).toHaveLength(COUNT);
    expect(withoutIds(imported)).toEqual(withoutIds(await allVersions(from)));
  });

  it('ends with every row of PHP Chronicle, once', async () => {
    const php = await createPhpDatabase(engine);
    await php.db.batchInsert(
      'chronicle_logs',
      upTo(COUNT).map((id) => logRow(id, { object_id: `o${id % 25}` })),
      200,
    );
    const imported = await killAndResume(await startChronicle(engine), ['import-php', php.url]);
    expect(imported.map(({ data }) => data.n)).toEqual(upTo(COUNT));
  });
});
