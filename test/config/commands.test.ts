import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { openApp } from '../../src/app/open-app.js';
import { Settings } from '../../src/config/settings.js';
import { Chronicle } from '../support/chronicle.js';
import { runCli, spawnCli } from '../support/cli.js';
import { createDatabase, ENGINES, scratchFolder } from '../support/databases.js';

function folderWith(config) {
  const folder = scratchFolder();
  onTestFinished(folder.remove);
  writeFileSync(join(folder.path, 'config.ini'), config);
  return folder.path;
}

/** Opens the app on a config file, and returns what `work` finds there and the warnings. */
async function withConfig(config, work, env = {}) {
  const warnings = [];
  const app = await openApp(new Settings({ cwd: folderWith(config), file: 'config.ini', env }), (warning) =>
    warnings.push(warning),
  );
  try {
    return { found: await work(app), warnings };
  } finally {
    await app.close();
  }
}

/** The ways in which PHP Chronicle's config.ini can name the database at a URL. */
function phpConfigs(engine, location) {
  if (engine === 'sqlite') return [`db.chronicle.type = pdo\ndb.chronicle.dsn = "${location}"`];
  const { hostname, port, pathname, username, password } = new URL(location);
  const type = engine === 'mysql' ? 'mysql' : 'pgsql';
  const account = `db.chronicle.user = "${decodeURIComponent(username)}"\ndb.chronicle.pass = "${decodeURIComponent(password)}"`;
  return [
    `db.chronicle.type = ${type}\ndb.chronicle.server = ${hostname}\ndb.chronicle.port = ${port}\ndb.chronicle.db = ${pathname.slice(1)}\n${account}`,
    `db.chronicle.type = pdo\ndb.chronicle.dsn = "${type}:host=${hostname};port=${port};dbname=${pathname.slice(1)}"\n${account}`,
  ];
}

describe.each(ENGINES)('settings with %s', (engine) => {
  it("connects by PHP Chronicle's keys, and warns of its plugin classes", async () => {
    const chronicle = await new Chronicle().start(engine);
    onTestFinished(() => chronicle.stop());
    await chronicle.addType({ name: 'marker' });
    for (const keys of phpConfigs(engine, chronicle.database.url)) {
      const { found, warnings } = await withConfig(
        `[db]\n${keys}\n[app]\nchronicle.plugins = \\Shop\\Plugin\n`,
        (app) => app.catalog.contents(),
      );
      expect(found.types.map(({ name }) => name)).toEqual(['marker']);
      expect(warnings).toEqual([expect.stringContaining('PHP class \\Shop\\Plugin'), ...chronicle.warnings]);
    }
  });

  it('warns while the secret is not the one that the database was started with', async () => {
    const database = await createDatabase(engine);
    onTestFinished(database.drop);
    const warned = [];
    for (const secret of ['first', 'first', 'second', '', 'first']) {
      const { warnings } = await withConfig(
        `db.chronicle.url = "${database.url}"\nchronicle.secret = ${secret}`,
        () => {},
      );
      warned.push(warnings.some((warning) => warning.startsWith('chronicle.secret is not')));
    }
    expect(warned).toEqual([false, false, true, true, false]);
  });
});

it("takes a type's options from the environment, then the file, then the database", async () => {
  const chronicle = await new Chronicle().start('sqlite');
  onTestFinished(() => chronicle.stop());
  await chronicle.addType({ source: 'dato-item', name: 'Brands' });
  const config = `db.chronicle.url = "${chronicle.database.url}"
    chronicle.plugin.dato-item.Brands.object_id = $.file_id
    chronicle.plugin.dato-item.Brands.version = $.file_version
    chronicle.plugin.dato-item.Brands.verison = $.typo`;
  const env = { CHRONICLE_PLUGIN_DATO_ITEM_BRANDS_VERSION: '$.variable' };
  const { found, warnings } = await withConfig(config, (app) => app.catalog.type('dato-item', 'Brands'), env);
  expect(found.options).toMatchObject({ object_id: '$.file_id', version: '$.variable', action: '$.action' });
  expect(Object.fromEntries(found.lockedOptions)).toEqual({
    object_id: 'config.ini, line 2',
    version: 'environment CHRONICLE_PLUGIN_DATO_ITEM_BRANDS_VERSION',
  });
  expect(warnings).toEqual([expect.stringMatching(/verison .*Did you mean version\?/)]);
});

describe('chronicle config', () => {
  it('shows each value and where it came from, with secrets masked', async () => {
    const cwd = folderWith(`chronicle.secret = hunter2
      chronicle.smtp.user = mailer
      chronicle.smtp.password = hunter2
      chronicle.google.client_id = client
      chronicle.google.client_secret = hunter2
      chronicle.plugin.shop.items.secret = hunter2
      chronicle.prot = 1`);
    const env = { CHRONICLE_TIMEZONE: 'Asia/Tokyo', CHRONICLE_PLUGIN_SHOP_ORDERS_SECRET: 'hunter2' };
    const { code, stdout, stderr } = await runCli(
      ['config', '--config', 'config.ini', '--set', 'chronicle.port=9'],
      { cwd, env },
    );
    expect(code).toBe(0);
    expect(stdout.replace(/ +/g, ' ').split('\n')).toEqual(
      expect.arrayContaining([
        'chronicle.port = 9 ; flag',
        'chronicle.timezone = Asia/Tokyo ; environment CHRONICLE_TIMEZONE',
        'chronicle.secret = ******** ; config.ini, line 1',
        'chronicle.plugin.shop.items.secret = ******** ; config.ini, line 6',
        'chronicle.max_body = 10mb ; default',
      ]),
    );
    expect(stdout + stderr).not.toContain('hunter2');
    expect(stderr).toContain('Did you mean chronicle.port?');
  });

  it.each([
    { 'db.chronicle.url': 'postgres://me:hunter2@host/db' },
    { 'db.chronicle.url': 'mysql:me:hunter2@hunter2@host/db' },
    { 'db.chronicle.url': 'postgres://host/db?password=hunter2' },
    { 'db.chronicle.dsn': "pgsql:dbname=db;password='a;hunter2'" },
    { 'db.chronicle.db': 'db', 'db.chronicle.pass': 'hunter2' },
  ])('masks the password in %j', (flags) => {
    const shown = JSON.stringify(new Settings({ flags, env: {}, cwd: folderWith('') }).describe());
    expect(shown).toContain('********');
    expect(shown).not.toContain('hunter2');
  });

  it("shows a type's option only if it is known not to be a secret", async () => {
    const cwd = folderWith(`chronicle.plugins = ./vault.mjs
      chronicle.plugin.shop.items.pin = hunter2
      chronicle.plugin.shop.items.secert = hunter2
      chronicle.plugin.shop.items.region = north`);
    const options = [
      { name: 'pin', help: 'Opens it.', kind: 'secret' },
      { name: 'region', help: 'Where it is.' },
    ];
    const plugin = `export default { id: 'Vault', description: 'A vault.', options: ${JSON.stringify(options)}, extract: () => [] };`;
    const run = (source) => {
      writeFileSync(join(cwd, 'vault.mjs'), source);
      // A process for each run, since a module that was loaded once is not read again.
      return spawnCli(['config', '--config', 'config.ini'], {
        cwd,
        env: { CHRONICLE_PLUGIN_A_B_PIN: 'hunter2' },
      }).finished;
    };
    const [loaded, broken] = [await run(plugin), await run('export default {')];
    expect([loaded.code, broken.code]).toEqual([0, 2]);
    expect(loaded.stdout).toContain('items.region = north');
    expect(broken.stdout).toContain('items.region = ********');
    expect(JSON.stringify([loaded, broken])).not.toContain('hunter2');
  });

  it('stops at a bad value, naming it', async () => {
    expect(await runCli(['config', '--set', 'chronicle.max_body=big'], { cwd: folderWith('') })).toEqual({
      code: 2,
      stdout: '',
      stderr: 'Error: chronicle.max_body (flag) must be a size such as 500kb or 10mb, not "big".\n',
    });
  });
});
