import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { get } from 'node:https';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { Chronicle, useChronicle } from '../support/chronicle.js';
import { scratchFolder } from '../support/databases.js';

async function start(flags, cwd) {
  const chronicle = new Chronicle();
  onTestFinished(() => chronicle.stop());
  return chronicle.start('sqlite', flags, cwd);
}

describe('HTTPS', () => {
  const folder = scratchFolder();
  const startWith = (cert, key) =>
    start({ 'chronicle.tls.cert': cert, 'chronicle.tls.key': key }, folder.path);
  beforeAll(() => {
    for (const name of ['own', 'other']) {
      const command =
        'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test ' +
        `-addext subjectAltName=IP:127.0.0.1 -keyout ${name}.key -out ${name}.pem`;
      execFileSync('openssl', command.split(' '), { cwd: folder.path, stdio: 'ignore' });
    }
  });
  afterAll(folder.remove);

  it('serves with the certificate that the settings name, and marks its cookie as secure', async () => {
    const { app } = await startWith('own.pem', 'own.key');
    const ca = readFileSync(join(folder.path, 'own.pem'));
    await app.users.add({ email: 'a@example.com', role: 'admin', password: 'correct horse battery' }, 'test');
    const [response] = await once(get(`${app.settings.baseUrl}/auth/login`, { ca }), 'response');
    response.resume();
    expect(response.statusCode).toBe(200);
    expect(response.headers['set-cookie'][0]).toContain('Secure');
  });

  it('names the setting whose file is missing', async () => {
    await expect(startWith('own.pem', 'lost.key')).rejects.toThrow(
      /^chronicle.tls.key cannot be read.*lost.key/,
    );
  });

  it('refuses a key that belongs to another certificate', async () => {
    await expect(startWith('own.pem', 'other.key')).rejects.toThrow(/must be a certificate and its key/);
  });
});

describe('CORS', () => {
  const ORIGIN = 'https://app.example.com';
  const chronicle = useChronicle('sqlite', { 'chronicle.cors': `https://other.example.com, ${ORIGIN}` });
  const allowed = (reply) => reply.headers.get('access-control-allow-origin');

  it('answers a preflight, which carries no key', async () => {
    const reply = await chronicle.api('/store/a/b/objects/c', {
      method: 'OPTIONS',
      key: null,
      headers: {
        origin: ORIGIN,
        'access-control-request-method': 'PUT',
        'access-control-request-headers': 'authorization,content-type',
      },
    });
    expect([reply.status, allowed(reply)]).toEqual([204, ORIGIN]);
    expect(reply.headers.get('access-control-allow-methods')).toContain('PUT');
    expect(reply.headers.get('access-control-allow-headers')).toBe('authorization,content-type');
    expect(reply.headers.has('access-control-allow-credentials')).toBe(false);
  });

  it('lets a listed origin read replies, refusals included', async () => {
    for (const [key, status] of [
      [chronicle.key, 200],
      [null, 401],
    ]) {
      const reply = await chronicle.api('/metrics', { key, headers: { origin: ORIGIN } });
      expect([reply.status, allowed(reply)]).toEqual([status, ORIGIN]);
      expect(reply.headers.get('vary')).toContain('Origin');
    }
  });

  it('opens nothing to other origins, and no page to any', async () => {
    expect(allowed(await chronicle.api('/metrics', { headers: { origin: `${ORIGIN}.test` } }))).toBeNull();
    expect(allowed(await chronicle.request('/auth/login', { headers: { origin: ORIGIN } }))).toBeNull();
  });

  it.each([
    [{}, null],
    [{ 'chronicle.cors': '*' }, '*'],
  ])('with %j allows %s', async (flags, expected) => {
    const server = await start(flags);
    expect(allowed(await server.api('/metrics', { headers: { origin: ORIGIN } }))).toBe(expected);
  });
});

describe('listening', () => {
  const chronicle = useChronicle('sqlite');

  it('keeps an idle connection for longer than proxies do', async () => {
    const reply = await chronicle.request('/healthz');
    expect([reply.status, reply.headers.get('keep-alive')]).toEqual([200, 'timeout=75']);
  });

  it('names the settings to change when the port is taken', async () => {
    await expect(start({ 'chronicle.port': String(chronicle.server.port) })).rejects.toThrow(
      /EADDRINUSE.*chronicle.port/,
    );
  });
});
