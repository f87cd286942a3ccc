import { once } from 'node:events';
import { request } from 'node:http';
import { connect } from 'node:net';
import { describe, expect, it, onTestFinished } from 'vitest';
import { createDatabase, ENGINES } from '../support/databases.js';
import { furnish, Load, serve } from './support/load.js';
import { PATIENTLY } from './support/processes.js';

async function running(engine) {
  const { url, drop } = await createDatabase(engine);
  onTestFinished(drop);
  const key = await furnish(url);
  return { url, key, server: await serve(url) };
}

/** Signals the server when it has accepted a delivery but not yet got its body. */
async function signalInMidDelivery({ server, key }) {
  const delivery = request(`${server.url}/webhook/shop/items`, {
    method: 'POST',
    headers: { authorization: `Bearer ${key}`, expect: '100-continue' },
  });
  await once(delivery, 'continue');
  server.child.kill('SIGTERM');
  await expect
    .poll(() => fetch(`${server.url}/healthz`).catch((error) => error.cause.code), PATIENTLY)
    .toBe('ECONNREFUSED');
  return delivery;
}

describe('SIGTERM', () => {
  it('finishes a delivery that has begun, ends idle connections and exits with 0', async () => {
    const { key, server } = await running('sqlite');
    const silent = connect(new URL(server.url).port, '127.0.0.1').resume();
    await once(silent, 'connect');
    const silentEnded = once(silent, 'close');

    const delivery = await signalInMidDelivery({ server, key });
    delivery.end(JSON.stringify({ id: 'a', action: 'create', date: 1, data: {} }));
    const [response] = await once(delivery, 'response');
    expect([response.statusCode, response.headers.connection]).toEqual([201, 'close']);
    await silentEnded;
    expect((await server.finished).code).toBe(0);
  });

  it('ends the server at once the second time', async () => {
    const { key, server } = await running('sqlite');
    const failed = once(await signalInMidDelivery({ server, key }), 'error');
    await server.stop();
    expect(server.child.signalCode).toBe('SIGTERM');
    expect((await failed)[0].code).toBe('ECONNRESET');
  });

  it.each(ENGINES)('hands senders that never pause over to a second server on %s', async (engine) => {
    const { url, key, server } = await running(engine);
    const next = await serve(url);
    const load = new Load(key, (_sender, attempt) => (attempt === 0 ? server : next).url, { pause: 0 });
    await load.progress();
    expect((await server.stop()).code).toBe(0);
    await load.progress(8, next.url);
    await load.finishAndCheck(url);
  });
});
