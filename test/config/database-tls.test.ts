import { expect, it } from 'vitest';
import { maskPassword } from '../../src/config/database-target.js';
import { planTls } from '../../src/db/connect/tls-plan.js';
import { freePort } from '../faults/support/processes.js';
import { runCli } from '../support/cli.js';

// The fault suite tries the modes against real servers.

it.each([
  ['postgres', 'sslmode=requir', /has sslmode with a value that Chronicle cannot honour/],
  ['postgres', 'sslmode=verify-full&sslcrl=revoked.pem', /has sslcrl/],
  ['postgres', 'gssencmode=require', /has gssencmode/],
  ['postgres', 'require_auth=scram-sha-256', /has require_auth/],
  ['postgres', 'sslrootcert=missing.pem', /CA file cannot be read/],
  ['mysql', 'sslidentity=client.p12', /has sslidentity/],
  ['mysql', 'tls=custom', /has tls/],
  ['mysql', 'ssl={"crl":"x"}', /has ssl/],
  ['mysql', 'channel_binding=require', /has channel_binding/],
])('does not start on %s with ?%s', async (scheme, query, cause) => {
  const env = { DB_CHRONICLE_URL: `${scheme}://me@127.0.0.1:${await freePort()}/db?${query}` };
  const { code, stderr } = await runCli(['config'], { env });
  expect(code).toBe(2);
  expect(stderr).toMatch(cause);
});

it('tries TLS first unless the server is on this machine', () => {
  const encrypts = (host) => planTls({}, {}, host).map(Boolean);
  for (const host of ['db.example.com', '10.0.0.1', '127.example.com'])
    expect(encrypts(host)).toEqual([true, false]);
  for (const host of ['localhost', '127.0.0.1', '::1']) expect(encrypts(host)).toEqual([false, true]);
});

it.each(['sslpassword=hunter2', 'ssl={"passphrase":"hunter2"}'])('masks the secret in ?%s', (query) => {
  expect(maskPassword(`mysql://host/db?${query}`)).not.toContain('hunter2');
});
