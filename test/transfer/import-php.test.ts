import { hash } from 'node:crypto';
import { copyFileSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import bcrypt from 'bcryptjs';
import { describe, expect, it, onTestFinished } from 'vitest';
import { ENGINES, scratchFolder } from '../support/databases.js';
import { Visitor } from '../support/visitor.js';
import { createPhpDatabase, logRow } from './php-database.js';
import { allVersions, exportOf, importInto, startChronicle } from './support.js';

const CREATED = '2024-05-01 12:00:00';

function scratch() {
  const folder = scratchFolder();
  onTestFinished(() => folder.remove());
  return folder.path;
}

describe.each(ENGINES)('import-php from %s', (engine) => {
  async function prepare(flags, options) {
    const [php, chronicle] = [await createPhpDatabase(engine, options), await startChronicle(engine, flags)];
    return { php, chronicle, run: (...args) => chronicle.cli(['import-php', php.url, ...args]) };
  }

  it('copies rows with their ids, text, digits and UTC times', async () => {
    const { php, chronicle, run } = await prepare();
    const data = '{"n":9007199254740993,"name":"Zoë €🦊","nul":"\\u0000"}';
    await php.insert(
      'logs',
      logRow(9, { object_id: 'k🦊/é', version: 'v2', updated_by: 'Zoë', data }),
      logRow(10, { object_id: 'k🦊/é', action: 'create', data: '[]' }),
    );
    expect(await run()).toEqual({ code: 0, stdout: '', stderr: 'Added 2 versions, 1 source, 1 type.\n' });
    const { body, text } = await chronicle.api(
      `/objects/dato/brands/${encodeURIComponent('k🦊/é')}/versions`,
    );
    expect(text).toContain(`"data":${data}`);
    expect(body.data).toMatchObject([
      {
        log_id: 9,
        version: 'v2',
        changed_by: 'Zoë',
        change_date: '2025-03-09T02:30:00.000Z',
        received_at: '2025-03-09T02:30:05.000Z',
      },
      { log_id: 10, action: 'create', data: [] },
    ]);
    expect((await chronicle.app.catalog.source('dato')).description).toBe('Zoë’s site');
  });

  it('copies every row, however odd, and says what it had to mend', async () => {
    const schema = join(scratch(), 'schema.json');
    writeFileSync(schema, '{"required":["never there"]}');
    const { php, chronicle, run } = await prepare({ 'chronicle.schemas.strict.file': schema });
    const noDate = engine === 'postgres' ? '-infinity' : '0000-00-00 00:00:00';
    await php.insert('types', { type_id: 2, source_id: 7, name: 'sourceless' });
    await php.insert(
      'logs',
      logRow(1, { data: '{"same":1}' }),
      logRow(2, { data: '{"same":1}' }),
      logRow(3, { object_id: 'none', data: null }),
      logRow(4, { object_id: 'cut', data: '{"cut":"of' }),
      logRow(5, { object_id: '..' }),
      logRow(6, { object_id: '' }),
      logRow(7, { object_id: 'dateless', change_date: noDate }),
      logRow(8, { object_id: 'timeless', change_date: noDate, created_at: noDate, action: '' }),
      logRow(9, { type_id: 99 }),
      logRow(10, { type_id: 2 }),
      logRow(11, { object_id: 'A' }),
    );
    const { code, stderr } = await run();
    expect(code).toBe(0);
    expect([...stderr.matchAll(/Log row (\d+) is copied, but/g)].map(([, id]) => id)).toEqual([
      '4',
      '5',
      '6',
      '7',
      '8',
    ]);
    expect(await allVersions(chronicle)).toMatchObject([
      { number: 1, data: { same: 1 } },
      { number: 2, data: { same: 1 } },
      { object_id: 'none', data: null },
      { data: '{"cut":"of' },
      { object_id: '%2E%2E', metadata: { php: { object_id: '..' } } },
      { object_id: '(empty)' },
      { change_date: '2025-03-09T02:30:05.000Z', metadata: { php: { change_date: noDate } } },
      { change_date: '1970-01-01T00:00:00.000Z', action: 'update' },
      { source: 'deleted-in-php', type: 'type-99' },
      { source: 'deleted-in-php-7', type: 'sourceless' },
      { object_id: 'A', number: 1 },
    ]);
    expect((await run()).stderr).toBe('Added nothing. Already here: 11 versions.\n');
  });

  it('catches up with new rows, rows committed out of order and revoked keys, even after a move', async () => {
    const { php, chronicle, run } = await prepare();
    await php.insert('logs', logRow(1), logRow(3));
    await php.insert('api_keys', {
      api_key_id: 1,
      name: 'cms',
      key_hash: hash('sha256', 'k'),
      created_at: CREATED,
    });
    await run();
    await php.insert('logs', logRow(2), logRow(4));
    await php.db('chronicle_api_keys').update({ revoked_at: CREATED });
    expect((await run()).stderr).toMatch(
      /^Revoked the key cms.*\nAdded 2 versions. Already here: 2 versions.\n$/,
    );
    expect((await allVersions(chronicle)).map(({ data }) => data.n)).toEqual([1, 3, 2, 4]);
    expect(await chronicle.app.keys.authenticate('k')).toBeUndefined();

    const moved = await startChronicle('sqlite');
    await importInto(moved, await exportOf(chronicle));
    const otherUrl =
      engine === 'sqlite'
        ? `sqlite:${join(scratch(), 'copy.db')}`
        : php.url.replace('127.0.0.1', 'localhost');
    if (engine === 'sqlite') copyFileSync(php.url.slice(7), otherUrl.slice(7));
    expect((await moved.cli(['import-php', otherUrl])).stderr).toBe(
      'Added 1 key. Already here: 4 versions.\n',
    );
  });

  it('lets old keys write and old passwords sign in as admins, and rehashes those', async () => {
    const { php, chronicle, run } = await prepare();
    const [key, revoked] = ['a', 'b'].map((digit) => digit.repeat(64));
    await php.insert(
      'api_keys',
      { api_key_id: 1, name: 'cms', key_hash: hash('sha256', key), created_at: CREATED },
      {
        api_key_id: 2,
        name: 'cms',
        key_hash: hash('sha256', revoked),
        created_at: CREATED,
        revoked_at: CREATED,
      },
    );
    const password_hash = bcrypt.hashSync('pässword', 4).replace(/^\$2.\$/, '$2y$');
    await php.insert(
      'users',
      { user_id: 1, email: 'Ann@Example.com', password_hash, created_at: CREATED },
      { user_id: 2, email: 'bob@example.com', name: 'Bob', google_id: '1081', created_at: CREATED },
    );
    expect((await run()).code).toBe(0);

    const body = { event_type: 'create', entity: { id: 'b1' } };
    const post = async (key) => (await chronicle.request('/webhook/dato/brands', { body, key })).status;
    expect([await post(key), await post(revoked)]).toEqual([201, 401]);
    expect((await chronicle.api('/objects/dato/brands', { key })).status).toBe(403);
    const visitor = new Visitor(chronicle.url);
    await visitor.signIn('Ann@Example.com', 'pässword');
    expect(await visitor.get('/admin/users')).toMatchObject({ status: 200, path: '/admin/users' });
    await run();
    expect(await chronicle.app.users.list()).toMatchObject([
      { email: 'ann@example.com', role: 'admin', passwordHash: expect.stringMatching(/^\$argon2id\$/) },
      {
        name: 'Bob',
        role: 'admin',
        googleId: '1081',
        passwordHash: null,
        createdAt: Date.UTC(2024, 4, 1, 12),
      },
    ]);
  });

  it('reports a reserved name before it copies anything, and takes any other name or plugin', async () => {
    const { php, chronicle, run } = await prepare();
    await php.insert(
      'sources',
      { source_id: 2, name: 'API' },
      { source_id: 3, name: null },
      { source_id: 4, name: 'a/b ?é' },
    );
    await php.insert(
      'types',
      { type_id: 2, source_id: 2, name: 'calls', plugin: '\\DealNews\\Chronicle\\Plugins\\JsonPath' },
      { type_id: 3, source_id: 3, name: '..', plugin: 'Acme\\Stripe' },
      { type_id: 4, source_id: 4, name: '<b>' },
    );
    await php.insert('logs', ...[1, 2, 3, 4].map((id) => logRow(id, { type_id: id })));
    expect(await run()).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(/"API" is reserved.*--rename=API=NEW_NAME/),
    });
    expect(await run('--rename', 'API=dato')).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('Two sources'),
    });
    expect((await chronicle.app.catalog.contents(0)).sources).toEqual([]);
    expect((await run('--in', 'dato/brands')).stderr).toContain('Added 1 version, 1 source, 1 type.');

    const { code, stderr } = await run('--rename=API=old-api');
    expect(code).toBe(0);
    expect(stderr).toContain('uses the plugin Acme\\Stripe, which is not installed');
    expect(stderr).toContain('old-api/calls refuses webhooks until it has object_id');
    expect((await allVersions(chronicle)).map(({ source, type }) => `${source} ${type}`)).toEqual([
      'dato brands',
      'old-api calls',
      'source-3 %2E%2E',
      'a/b ?é <b>',
    ]);
  });

  it('redacts, and leaves out data in which it cannot look', async () => {
    const { php, chronicle, run } = await prepare(
      { 'chronicle.plugin.dato.brands.redact': '/pw' },
      { prefix: '' },
    );
    await php.insert('logs', logRow(1, { data: '{"pw":"hunter2"}' }), logRow(2, { data: '{"pw":"hunter2' }));
    expect((await run()).stderr).toContain('Added 2 versions');
    expect(await exportOf(chronicle, '--all')).not.toContain('hunter2');
  });

  it("refuses a database that is not PHP Chronicle's", async () => {
    const chronicle = await startChronicle(engine);
    expect(await chronicle.cli(['import-php', chronicle.database.url])).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('has no table chronicle_logs'),
    });
  });

  it.runIf(engine === 'sqlite')('leaves the file as it was, and makes none that is missing', async () => {
    const { php, chronicle, run } = await prepare();
    await php.insert(
      'logs',
      logRow(1, {
        object_id: `a\0${'b'.repeat(600)}`,
        updated_by: Buffer.of(0x5a, 0xeb, 0x80),
        version: 'v'.repeat(5000),
      }),
    );
    const before = readFileSync(php.url.slice(7));
    expect((await run()).code).toBe(0);
    expect(readFileSync(php.url.slice(7)).equals(before)).toBe(true);
    expect(await allVersions(chronicle)).toMatchObject([
      { object_id: expect.stringMatching(/^a%00b+…\w{16}$/), changed_by: 'Zë€' },
    ]);
    const folder = scratch();
    expect((await chronicle.cli(['import-php', `sqlite:${folder}/old/php.db`])).stderr).toContain(
      'There is no file',
    );
    expect(readdirSync(folder)).toEqual([]);
  });

  it.runIf(engine === 'mysql')('undoes a Latin-1 connection to UTF-8 tables when told to', async () => {
    const { php, chronicle, run } = await prepare({}, { mysqlCharset: 'utf8mb4' });
    await php.insert('logs', logRow(1, { object_id: 'Á🦊', updated_by: 'Zoë' }));
    await php.db('chronicle_logs').insert(logRow(2, { object_id: '日本', updated_by: 'Zoë' }));
    await run('--latin1');
    expect((await allVersions(chronicle)).map((each) => `${each.object_id} ${each.changed_by}`)).toEqual([
      'Á🦊 Zoë',
      '日本 Zoë',
    ]);

    const untold = await startChronicle('sqlite');
    expect((await untold.cli(['import-php', php.url])).stderr).toMatch(
      /looks like UTF-8 that was read as Latin-1.*--latin1/,
    );
    expect((await allVersions(untold))[1]).toMatchObject({ object_id: '日本', changed_by: 'Zoë' });
  });
});
