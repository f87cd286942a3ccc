import { describe, expect, it, onTestFinished } from 'vitest';
import { furnish, serve } from '../faults/support/load.js';
import { withDatabase } from '../faults/support/migrating.js';
import { createDatabase, ENGINES } from '../support/databases.js';

const PRIVATE = 'zebra7private';

async function loggedServer(engine, env) {
  const { url, drop } = await createDatabase(engine);
  onTestFinished(drop);
  const key = await furnish(url);
  const server = await serve(url, env);
  const ask = async (path, init) => {
    const response = await fetch(server.url + path, { headers: { authorization: `Bearer ${key}` }, ...init });
    await response.text();
    return response.status;
  };
  const post = (fields, init) =>
    ask(`/webhook/shop/items?access_token=${PRIVATE}`, {
      method: 'POST',
      body: JSON.stringify({ id: PRIVATE, action: 'update', date: 1, data: { name: PRIVATE }, ...fields }),
      ...init,
    });
  const finish = async () => {
    const { stderr } = await server.stop();
    for (const secret of [PRIVATE, Buffer.from(PRIVATE).toString('hex'), key])
      expect(stderr).not.toContain(secret);
    return stderr
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
  };
  return { url, ask, post, finish };
}

describe('the log', () => {
  it('says when headers are too large, and holds none of them', async () => {
    const { ask, finish } = await loggedServer('sqlite');
    expect(await ask('/', { headers: { cookie: `sso=${PRIVATE.repeat(6000)}` } })).toBe(431);
    expect((await finish()).filter(({ status }) => status === 431)).toMatchObject([{ limit: 65_536 }]);
  });

  it('has one line for each refused request, none for the others, and nothing that was sent', async () => {
    const { ask, post, finish } = await loggedServer('sqlite');
    await post({});
    await post({ date: PRIVATE });
    await post({}, { headers: { authorization: `Bearer ${PRIVATE}` } });
    await ask(`/api/v1/objects/shop/items/x${PRIVATE}?at=${PRIVATE}`);
    await ask(`/assets/${PRIVATE}`);
    const webhook = { level: 'info', kind: 'webhook', method: 'POST', route: '/webhook/shop/items' };
    expect(await finish()).toMatchObject([
      { ...webhook, status: 400, refusal: 'invalid', time: expect.stringMatching(/^\d{4}-.*Z$/) },
      { ...webhook, status: 401, refusal: 'unauthenticated' },
      { kind: 'api', route: '/v1/objects/:source/:type/:id', status: 400 },
      { kind: 'asset', status: 404 },
      { signal: 'SIGTERM' },
    ]);
  });

  it('leaves out a key that a mistyped URL has in its path', async () => {
    const { ask, finish } = await loggedServer('sqlite');
    for (const mark of ['&', '%3F'])
      await ask(`/webhook/shop/items${mark}access_token=${PRIVATE}`, { method: 'POST' });
    expect((await finish()).slice(0, 2)).toMatchObject([
      { route: '/webhook/shop/items' },
      { route: '/webhook/shop/items%3F' },
    ]);
  });

  it('has successful requests at debug level', async () => {
    const { post, finish } = await loggedServer('sqlite', { CHRONICLE_LOG_LEVEL: 'debug' });
    await post({});
    expect((await finish())[0]).toMatchObject({ level: 'debug', kind: 'webhook', status: 201 });
  });

  it.each(ENGINES)('tells of an error from %s without the values that it quotes', async (engine) => {
    const { url, post, finish } = await loggedServer(engine);
    await withDatabase(url, ({ db }) =>
      db.raw('create unique index one_each on chronicle_versions (type_id, change_date, action)'),
    );
    expect([await post({}), await post({ data: { other: PRIVATE } })]).toEqual([201, 500]);
    const { err } = (await finish()).find((line) => line.err);
    expect(err.message).toMatch(/unique|duplicate/i);
    expect(err.message).not.toMatch(/1000/);
    expect(err.stack.length).toBeGreaterThan(0);
  });
});
