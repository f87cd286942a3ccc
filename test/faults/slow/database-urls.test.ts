import { writeFileSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { openApp } from '../../../src/app/open-app.js';
import { Settings } from '../../../src/config/settings.js';
import { runCli, spawnCli } from '../../support/cli.js';
import { runSql } from '../../support/database-servers.js';
import { createDatabase, ENGINES } from '../../support/databases.js';
import { Certificates } from '../support/certificates.js';
import { OWN_SERVERS, OwnMysql } from '../support/own-databases.js';

const certificates = new Certificates();
beforeAll(() => certificates.create());
afterAll(() => certificates.remove());

const withFiles = (text) => text.replace(/(?<==)@([\w.-]+)/g, (_, file) => certificates.path(file));

/** Starts Chronicle. Returns "encrypted" or "plain", as the server sees it, or else why it did not start. */
async function outcome(url, flags = {}) {
  let app = null;
  try {
    const all = { 'db.chronicle.url': withFiles(url), ...flags };
    app = await openApp(new Settings({ flags: all, env: {}, cwd: certificates.path() }), () => {});
  } catch (error) {
    // The URL is left out, so that no pattern can match it.
    return error.message.replace(/\w+:\/\/\S+/, 'URL');
  }
  const { db } = app.database;
  const isEncrypted = url.startsWith('postgres')
    ? (await db.raw('select ssl from pg_stat_ssl where pid = pg_backend_pid()')).rows[0].ssl
    : (await db.raw("show status like 'Ssl_cipher'"))[0][0].Value !== '';
  await app.close();
  return isEncrypted ? 'encrypted' : 'plain';
}

const [ENCRYPTED, PLAIN] = [/^encrypted$/, /^plain$/];
const UNTRUSTED = /certificate is from a CA that is not trusted/;
const WRONG_NAME = /certificate is for another name/;
const NO_TLS = /does not support (SSL|secure).*Turn on TLS/;

/** What holds for every server. `urlOf` takes a query, a login and a host. */
function itReadsSettings(urlOf) {
  it.each([
    ['sslmode=disable', { tls: 'require' }, ENCRYPTED],
    ['sslmode=require', { tls: 'off' }, PLAIN],
    ['sslmode=require', { tls: 'verify' }, UNTRUSTED],
    ['', { tls: 'verify', tls_ca: 'ca.crt' }, ENCRYPTED],
    ['', { tls_ca: 'ca.crt' }, ENCRYPTED],
    ['sslmode=require', { tls_ca: 'other-ca.crt' }, UNTRUSTED],
    ['', { tls_ca: 'missing.crt' }, /CA file cannot be read.*missing\.crt/],
  ])('reads ?%s with the settings %j', async (query, settings, expected) => {
    const flags = Object.entries(settings).map(([key, value]) => [`db.chronicle.${key}`, value]);
    expect(await outcome(urlOf(query), Object.fromEntries(flags))).toMatch(expected);
  });

  it('checks the name only where it is asked to', async () => {
    const at = (mode) => outcome(urlOf(`sslmode=${mode}&sslrootcert=@ca.crt`, undefined, 'localhost'));
    expect(await at('verify-ca')).toMatch(ENCRYPTED);
    expect(await at('verify-full')).toMatch(WRONG_NAME);
  });

  it('names a wrong password, a missing database and missing rights', async () => {
    expect(await outcome(urlOf('', 'secure:wrong'))).toMatch(/Check the user and the password\.$/);
    expect(await outcome(urlOf('').replace(/\w+\?/, 'chronicle_test_none?'))).toMatch(/Create the database/);
    expect(await outcome(urlOf('', 'reader').replace(/\w+\?/, 'empty_one?'))).toMatch(
      /able to create and alter/,
    );
  });

  it("reads import-php's URL in the same way", async () => {
    const env = { DB_CHRONICLE_URL: urlOf('') };
    const importFrom = async (query) =>
      (await runCli(['import-php', withFiles(urlOf(query, 'secure:secret'))], { env })).stderr;
    expect(await importFrom('sslmode=require')).toMatch(/has no table chronicle_logs/);
    expect(await importFrom('sslmode=verify-full')).toMatch(UNTRUSTED);
  });
}

describe.runIf(ENGINES.includes('postgres'))('PostgreSQL with a private CA', () => {
  const server = new OWN_SERVERS.postgres();
  let name = '';
  const urlOf = (query, login = 'test', host = '127.0.0.1') =>
    `postgres://${login}@${host}:${server.port}/${name}?${query}`;

  beforeAll(async () => {
    await server.create();
    name = new URL((await createDatabase('postgres', server.url)).url).pathname.slice(1);
    await runSql(
      server.url,
      "create role secure login superuser password 'secret'",
      "create role cleartext login superuser password 'secret'",
      ...['certified', 'unencrypted'].map((role) => `create role ${role} login superuser`),
      'create role reader login',
      'create database empty_one',
    );
    const rules = [
      'local all test trust',
      'host all test,reader 127.0.0.1/32 trust',
      'hostssl all secure 127.0.0.1/32 scram-sha-256',
      'hostssl all cleartext 127.0.0.1/32 password',
      'hostssl all certified 127.0.0.1/32 cert',
      'hostnossl all unencrypted 127.0.0.1/32 trust',
    ];
    writeFileSync(server.path('data/pg_hba.conf'), rules.join('\n'));
    await server.stop();
    await server.start([
      'ssl=on',
      `ssl_ca_file=${certificates.path('ca.crt')}`,
      `ssl_cert_file=${certificates.path('server.crt')}`,
      `ssl_key_file=${certificates.path('server.key')}`,
      `unix_socket_directories=${server.path()}`,
    ]);
  });
  afterAll(() => server.remove());

  it.each([
    ['', 'test', PLAIN],
    ['', 'secure:secret', ENCRYPTED],
    ['sslmode=disable', 'secure:secret', /rules do not admit this user/],
    ['sslmode=allow', 'test', PLAIN],
    ['sslmode=prefer', 'test', ENCRYPTED],
    ['sslmode=prefer', 'unencrypted', PLAIN],
    ['sslmode=prefer&sslrootcert=@other-ca.crt', 'test', UNTRUSTED],
    ['sslmode=require', 'test', ENCRYPTED],
    ['sslmode=require', 'unencrypted', /rules do not admit this user/],
    ['sslmode=require&sslrootcert=@other-ca.crt', 'test', UNTRUSTED],
    ['sslmode=require&uselibpqcompat=true&pgbouncer=true', 'test', ENCRYPTED],
    ['sslmode=no-verify&sslrootcert=@other-ca.crt', 'test', ENCRYPTED],
    ['ssl=true', 'test', ENCRYPTED],
    ['sslmode=verify-ca', 'test', UNTRUSTED],
    ['sslmode=verify-full&sslrootcert=@ca.crt', 'test', ENCRYPTED],
    ['sslrootcert=system', 'test', UNTRUSTED],
    ['sslmode=require', 'certified', /Name a client certificate/],
    ['sslmode=require&sslcert=@client.crt&sslkey=@client.key', 'certified', ENCRYPTED],
    ['sslmode=require&channel_binding=require', 'secure:secret', ENCRYPTED],
    ['sslmode=require&channel_binding=require', 'cleartext:secret', /requires channel binding/],
    ['sslmode=require&channel_binding=require', 'test', /requires channel binding/],
    ['options=-c%20search_path%3Dnowhere', 'test', /no schema has been selected/],
  ])('reads ?%s for %s', async (query, login, expected) => {
    expect(await outcome(urlOf(query, login))).toMatch(expected);
  });

  itReadsSettings(urlOf);

  it('connects through a socket, however the URL names it', async () => {
    const { port } = server;
    for (const url of [
      `postgres://test@/${name}?host=${server.path()}&port=${port}`,
      `postgres://test@:${port}/${name}?host=${server.path()}&sslmode=require`,
      `postgresql://test@${encodeURIComponent(server.path())}:${port}/${name}`,
    ])
      expect(await outcome(url)).toMatch(PLAIN);
  });

  it('reads PGSSLMODE where the URL names no mode', async () => {
    const run = (query) =>
      spawnCli(['config'], { env: { DB_CHRONICLE_URL: urlOf(query), PGSSLMODE: 'verify-full' } }).finished;
    expect((await run('')).stderr).toMatch(UNTRUSTED);
    expect(await run('sslmode=require')).toMatchObject({ code: 0, stderr: '' });
  });

  it('does not go on in plaintext once the server has no TLS', async () => {
    await server.stop();
    await server.start();
    expect(await outcome(urlOf('sslmode=prefer'))).toMatch(PLAIN);
    expect(await outcome(urlOf('sslmode=require'))).toMatch(NO_TLS);
  });
});

describe.each(
  [
    ['MariaDB', OWN_SERVERS.mysql, '--skip-ssl'],
    ...(process.env.TEST_MYSQLD ? [['MySQL', OwnMysql, '--tls-version=']] : []),
  ].filter(() => ENGINES.includes('mysql')),
)('%s with a private CA', (_product, Server, withoutTls) => {
  const server = new Server();
  let name = '';
  const urlOf = (query, login = 'test', host = '127.0.0.1') =>
    `mysql://${login}@${host}:${server.port}/${name}?${query}`;
  const restart = async (...options) => {
    await server.stop();
    await server.start(options);
  };
  const withTls = () => [
    `--ssl-ca=${certificates.path('ca.crt')}`,
    `--ssl-cert=${certificates.path('server.crt')}`,
    `--ssl-key=${certificates.path('server.key')}`,
  ];

  beforeAll(async () => {
    await server.create();
    name = new URL((await createDatabase('mysql', server.url)).url).pathname.slice(1);
    await runSql(
      server.rootUrl,
      "create user chronicle identified by 'secret'",
      "create user secure identified by 'secret' require ssl",
      'create user certified require x509',
      `grant all on ${name}.* to chronicle, secure, certified`,
      'create database empty_one',
      'create user reader',
      'grant select on empty_one.* to reader',
    );
    await restart(...withTls());
  });
  afterAll(() => server.remove());

  it.each([
    ['', 'test', PLAIN],
    ['', 'secure:secret', ENCRYPTED],
    ['', 'reader', /Check that the database exists, and that the user has rights/],
    ['ssl-mode=DISABLED', 'secure:secret', /Access denied/],
    ['ssl-mode=PREFERRED', 'test', ENCRYPTED],
    ['ssl-mode=REQUIRED', 'test', ENCRYPTED],
    ['sslmode=require', 'test', ENCRYPTED],
    ['ssl=true', 'test', ENCRYPTED],
    ['useSSL=true&requireSSL=true', 'test', ENCRYPTED],
    ['ssl-ca=@ca.crt', 'test', ENCRYPTED],
    ['ssl-ca=@other-ca.crt', 'test', UNTRUSTED],
    ['sslMode=VERIFY_IDENTITY', 'test', UNTRUSTED],
    ['ssl-mode=VERIFY_IDENTITY&ssl-ca=@ca.crt', 'test', ENCRYPTED],
    ['sslaccept=strict', 'test', UNTRUSTED],
    ['sslaccept=strict&sslcert=@ca.crt', 'test', ENCRYPTED],
    ['sslaccept=accept_invalid_certs', 'test', ENCRYPTED],
    ['ssl={"rejectUnauthorized":true}', 'test', UNTRUSTED],
    ['ssl={"rejectUnauthorized":false}', 'test', ENCRYPTED],
    ['ssl=Amazon%20RDS', 'test', UNTRUSTED],
    ['ssl-mode=REQUIRED', 'certified', /Access denied/],
    ['ssl-cert=@client.crt&ssl-key=@client.key', 'certified', ENCRYPTED],
  ])('reads ?%s for %s', async (query, login, expected) => {
    expect(await outcome(urlOf(query, login))).toMatch(expected);
  });

  itReadsSettings(urlOf);

  it('connects through a socket', async () => {
    for (const parameter of ['socket', 'socketPath']) {
      const url = `mysql://chronicle:secret@/${name}?${parameter}=${server.path('data/server.sock')}`;
      expect(await outcome(url)).toMatch(PLAIN);
    }
  });

  // MySQL's default login needs TLS or the server's key for the first login after each start.
  it('logs in with a password after a restart, and does not go on in plaintext without TLS', async () => {
    await restart(...withTls());
    expect(await outcome(urlOf('ssl-mode=PREFERRED', 'chronicle:secret'))).toMatch(ENCRYPTED);
    await restart(withoutTls);
    expect(await outcome(urlOf('', 'chronicle:secret'))).toMatch(PLAIN);
    expect(await outcome(urlOf('ssl-mode=PREFERRED'))).toMatch(PLAIN);
    for (const query of ['ssl-mode=REQUIRED', 'sslmode=require', 'ssl-ca=@ca.crt'])
      expect(await outcome(urlOf(query))).toMatch(NO_TLS);
  });
});
