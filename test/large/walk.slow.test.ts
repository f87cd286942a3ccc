import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { MailServer, subscribeTo } from '../notify/mail-server.js';
import { Chronicle, PLAIN_OPTIONS } from '../support/chronicle.js';
import { spawnServer } from '../support/cli.js';
import { ENGINES, scratchFolder } from '../support/databases.js';
import type { Visitor } from '../support/visitor.js';
import { AT_THE_LIMITS, AWKWARD } from './documents.js';

// Work that is quadratic in a value's size takes many minutes on these documents, or runs out of memory.
const TIMEOUT = 180_000;
const MEMORY = '--max-old-space-size=768';

/** Compares as text, since a failing `toEqual` would try to print the difference between two huge values. */
function expectSame(actual, expected) {
  expect(JSON.stringify(actual) === JSON.stringify(expected)).toBe(true);
}

/** Two of the documents have paths that come to more than the limit for blame. */
const refusesBlame = ([first]) => 'deep' in first || 'list' in first;

describe.runIf(ENGINES.includes('sqlite'))('documents at the limits', { timeout: TIMEOUT }, () => {
  const chronicle = new Chronicle();
  const smtp = new MailServer();
  const folder = scratchFolder();
  let admin: Visitor;

  beforeAll(async () => {
    await chronicle.start('sqlite', (await smtp.start()).settings);
    // Only a process of its own can have its memory capped.
    await chronicle.server.close();
    const server = await spawnServer(['serve'], chronicle.cliOptions({ env: { NODE_OPTIONS: MEMORY } }));
    chronicle.server = { close: () => server.stop('SIGKILL') };
    chronicle.url = server.url;
    admin = await chronicle.signIn();
  });

  afterAll(async () => {
    await chronicle.stop();
    await smtp.stop();
    folder.remove();
  });

  async function page(path, text, expectedStatus = 200) {
    const { status, html } = await admin.get(path);
    expect.soft(status, path).toBe(expectedStatus);
    expect.soft(html.includes(text), `${path} has "${text}"`).toBe(true);
    return html;
  }

  async function api(path, options, status = 200) {
    const reply = await chronicle.api(path, options);
    expect(reply.status, path).toBe(status);
    return reply.body;
  }

  async function command(args, options, code = 0) {
    const result = await chronicle.cli(args, options);
    expect(result.code, `${args[0]}: ${result.stderr}`).toBe(code);
    return result.stdout;
  }

  async function walkPages(type, versions) {
    const object = `${type.path}/a`;
    const field = `/${Object.keys(versions[1])[0]}`;
    const newest = `Version ${versions.length}`;
    await page('/', object);
    await page(type.path, object);
    await page('/-/search?q=a', object);
    await page('/-/changes', newest);
    await page(`/-/changes?type=${type.tracked.name}&path=${field}`, 'Version ');
    await page('/-/changes?format=csv', 'second');
    await page(object, newest);
    await page(`${object}?version=1`, 'first');
    await page(`${object}?version=2`, 'second');
    await page(`${object}?version=3`, 'Download the patch');
    await page(`${object}?view=tree&version=2`, 'second');
    await page(`${object}?view=json&version=2`, 'second');
    await page(`${object}?from=1&to=${versions.length}`, 'From version 1');
    await page(`${object}?view=blame`, ...(refusesBlame(versions) ? ['limit for blame', 413] : [newest]));
    await page(`${object}?field=${field}&version=2`, 'second');
    await page(`${object}?version=2&download=patch`, '"op"');
    expectSame(JSON.parse(await page(`${object}?version=1&download=json`, 'first')), versions[0]);
    await page(`/admin/erase?source=shop&type=${type.tracked.name}&id=a`, `${versions.length} versions`);
  }

  async function walkApi(type, versions) {
    const object = `/objects${type.path}/a`;
    const store = `/store${type.path}`;
    expectSame((await api(`${object}?version=2`)).data, versions[1]);
    expectSame((await api(`${object}/versions?order=asc`)).data[0].data, versions[0]);
    expect((await api(`${object}/diff?from=1&to=3`)).changes.length).toBeGreaterThan(0);
    expect((await api(`${object}/diff?from=2&to=3&format=json-patch`)).length).toBeGreaterThan(0);
    if (!refusesBlame(versions))
      expect((await api(`${object}/blame`)).data.some(({ number }) => number === 3)).toBe(true);
    expect((await api('/changes?limit=1')).data[0].number).toBe(versions.length);
    expect((await api('/version/query', { body: { length: 1 } })).total).toBe(versions.length);
    expectSame((await api(`${store}/objects/a/v/1`)).value, versions[0]);
    expect((await api(`${store}/log/a`)).length).toBe(versions.length);
    await api(`${store}/check/a`, { body: versions.at(-1) }, 204);
  }

  async function walkFailedDelivery(type, data) {
    const reply = await type.send('no date', data);
    expect(reply.status).toBe(400);
    const [{ id }] = await chronicle.app.failedDeliveries.list({ order: 'desc', limit: 1 });
    await page(`/admin/failed/${id}`, 'no date');
    const options = Object.entries({ ...PLAIN_OPTIONS, change_date: 'arrival' });
    const trial = await admin.post('/admin/types/new', {
      ...Object.fromEntries(options.map(([name, value]) => [`JsonPath.${name}`, value])),
      plugin: 'JsonPath',
      source: 'shop',
      action: 'try',
      failed: id,
    });
    expect(trial.text).toContain('Object id a');
  }

  async function walkCommands(type, versions) {
    const where = ['--in', type.fullName];
    const input = JSON.stringify(versions[0]);
    const file = join(folder.path, 'export.ndjson');
    const elsewhere = { env: { DB_CHRONICLE_URL: `sqlite:${join(folder.path, `${type.tracked.id}.db`)}` } };
    await command(['reindex']);
    await command(['prune', '--keep', '1']);
    expect((await command(['check', 'a', ...where], { input }, 1)).includes('first')).toBe(true);
    await command(['put', 'a', ...where], { input });
    expect(JSON.parse(await command(['log', 'a', ...where])).length).toBe(2);
    await command(['export', '--output', file]);
    await command(['import', file], elsewhere);
    expectSame(JSON.parse(await command(['get', 'a', ...where], elsewhere)).value, versions[0]);
  }

  async function deliverAndMail(versions) {
    const type = await chronicle.addType({ options: { ignore: '/**/updated_at' } });
    // The feed, the export and the index then hold one document at a time.
    onTestFinished(() => command(['erase', 'a', '--in', type.fullName, '--yes']));
    const address = await subscribeTo(type);
    await type.sendStates(versions);
    const mailed = () =>
      smtp
        .to(address)
        .map(({ text }) => text)
        .join();
    await expect.poll(mailed, { timeout: TIMEOUT }).toContain(`?version=${versions.length}`);
    expect(mailed()).toContain('second');
    return type;
  }

  it.each(Object.keys(AT_THE_LIMITS))('go through mail, pages, routes and commands: %s', async (name) => {
    const versions = AT_THE_LIMITS[name]();
    const type = await deliverAndMail(versions);
    await walkPages(type, versions);
    await walkApi(type, versions);
    await walkFailedDelivery(type, versions[0]);
    await walkCommands(type, versions);
  });

  it.each(Object.keys(AWKWARD))('go through mail and pages: %s', async (name) => {
    const versions = AWKWARD[name]();
    const type = await deliverAndMail(versions);
    await walkPages(type, versions);
  });

  it('lose a field of 50,000 items to an erasure and to `redact`', async () => {
    const versions = AT_THE_LIMITS['50,000 items']().slice(0, 2);
    const erased = await chronicle.addType();
    await erased.sendStates(versions);
    await command(['erase', 'a', '--in', erased.fullName, '--path', '/items/*/email', '--yes']);
    const redacted = await chronicle.addType({ options: { redact: '/items/*/email' } });
    await redacted.sendStates(versions.slice(0, 1));

    for (const type of [erased, redacted]) {
      const { items } = (await api(`/objects${type.path}/a?version=1`)).data;
      expect(items.filter(({ email }) => email.startsWith('[redacted:')).length).toBe(50_000);
    }
  });
});
