import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { SMTPServer } from 'smtp-server';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { Settings } from '../../src/config/settings.js';
import { Mailer } from '../../src/notify/mail/mailer.js';
import { smtpTlsOptions } from '../../src/notify/mail/smtp-tls.js';
import { useChronicle } from '../support/chronicle.js';

const NO_STARTTLS = { disabledCommands: ['STARTTLS'] };
const LOGIN = { host: '127.0.0.1', from: 'history@example.com', user: 'chronicle', password: 'hunter2' };
let folder: string;

beforeAll(() => {
  folder = mkdtempSync(join(tmpdir(), 'chronicle-smtp-'));
  const certify = (name, more = '') => {
    const key = `-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout ${name}.key`;
    const command = `req -x509 -days 2 ${key} -out ${name}.pem -subj /CN=${name} ${more}`;
    execFileSync('openssl', command.trim().split(' '), { cwd: folder, stdio: 'ignore' });
  };
  certify('ca');
  certify('relay', '-CA ca.pem -CAkey ca.key -addext subjectAltName=IP:127.0.0.1');
  certify('misnamed', '-CA ca.pem -CAkey ca.key -addext subjectAltName=DNS:other.example');
  certify('self-signed', '-addext subjectAltName=IP:127.0.0.1');
});
afterAll(() => rmSync(folder, { recursive: true }));

function flagsOf(smtp) {
  return Object.fromEntries(
    Object.entries({ ...LOGIN, ...smtp }).map(([key, value]) => [`chronicle.smtp.${key}`, String(value)]),
  );
}

function settingsOf(smtp) {
  return new Settings({ flags: flagsOf(smtp), env: {}, cwd: folder });
}

/** Sends one message to a new relay. Resolves with how each login arrived, and with the error if there was one. */
async function send(smtp, { certificate = 'relay', ...options } = {}) {
  const logins = [];
  const relay = new SMTPServer({
    key: readFileSync(join(folder, `${certificate}.key`)),
    cert: readFileSync(join(folder, `${certificate}.pem`)),
    allowInsecureAuth: true,
    disableReverseLookup: true,
    closeTimeout: 100,
    onAuth: ({ username }, { secure }, done) => {
      logins.push(secure ? 'encrypted' : 'in clear');
      done(null, { user: username });
    },
    ...options,
  });
  // A client that distrusts the certificate hangs up, which the relay reports as an error.
  relay.on('error', () => {});
  await once(relay.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => new Promise((resolve) => relay.close(resolve)));
  const mailer = new Mailer(settingsOf({ port: relay.server.address().port, ...smtp }));
  const error = await mailer
    .send({ to: 'ann@example.com', subject: 'Tea', text: 'Tea' })
    .catch(({ message }) => message);
  return { logins, error };
}

describe('mail', () => {
  it.each([
    [{ tls: 'starttls', tls_ca: 'ca.pem' }, {}, 'encrypted'],
    [{ tls: 'starttls', tls_ca: 'self-signed.pem' }, { certificate: 'self-signed' }, 'encrypted'],
    [{ tls: 'implicit', tls_ca: 'ca.pem' }, { secure: true }, 'encrypted'],
    [{ tls: 'opportunistic', tls_ca: 'ca.pem' }, {}, 'encrypted'],
    [{ tls: 'opportunistic' }, NO_STARTTLS, 'in clear'],
    [{ tls: 'off' }, {}, 'in clear'],
    [{ tls_ca: 'ca.pem' }, {}, 'encrypted'],
    [{}, NO_STARTTLS, 'in clear'],
  ])('with %j to a relay with %j goes %s', async (smtp, relay, login) => {
    expect(await send(smtp, relay)).toEqual({ logins: [login], error: undefined });
  });

  it.each([
    [{ tls: 'starttls' }, NO_STARTTLS, /STARTTLS/],
    [{ tls: 'starttls' }, {}, /certificate/],
    [{ tls: 'starttls', tls_ca: 'self-signed.pem' }, {}, /certificate/],
    [{ tls: 'starttls', tls_ca: 'ca.pem' }, { certificate: 'misnamed' }, /altnames/],
    [{ tls: 'implicit' }, { secure: true }, /certificate/],
    [{}, {}, /certificate/],
  ])('with %j to a relay with %j fails before the login', async (smtp, relay, reason) => {
    expect(await send(smtp, relay)).toEqual({ logins: [], error: expect.stringMatching(reason) });
  });

  it('starts with TLS on port 465, unless the setting says otherwise', () => {
    expect(smtpTlsOptions(settingsOf({ port: 465 })).secure).toBe(true);
    expect(smtpTlsOptions(settingsOf({ port: 465, tls: 'starttls' })).secure).toBe(false);
  });
});

describe('the start', () => {
  const chronicle = useChronicle('sqlite');
  const start = (smtp) => chronicle.cli(['type', 'list'], { env: flagsOf(smtp), cwd: folder });

  it.each([
    [{}, true],
    [{ tls: 'opportunistic', port: 465 }, true],
    [{ tls: 'off' }, true],
    [{ tls: 'starttls' }, false],
    [{ port: 465 }, false],
    [{ user: '', password: '' }, false],
  ])('with %j warns of a password in clear: %s', async (smtp, warns) => {
    const { code, stderr } = await start(smtp);
    expect([code, stderr.includes('password is sent in clear')]).toEqual([0, warns]);
  });

  it.each([
    [{ tls: 'yes' }, 'must be starttls, implicit, opportunistic or off'],
    [{ tls_ca: 'missing.pem' }, 'chronicle.smtp.tls_ca must be a PEM file'],
    [{ tls_ca: 'ca.key' }, 'chronicle.smtp.tls_ca must be a PEM file'],
  ])('refuses %j', async (smtp, reason) => {
    expect(await start(smtp)).toMatchObject({ code: 2, stderr: expect.stringContaining(reason) });
  });
});
