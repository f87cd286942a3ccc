import { readFileSync } from 'node:fs';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { useChronicle } from '../support/chronicle.js';
import { ENGINES } from '../support/databases.js';
import { editsOf } from './edits.js';
import { idsOf } from './history.js';

const manual = readFileSync(new URL('../../docs/senders.md', import.meta.url), 'utf8');
const [, snippet] = /## Payload\n.*?```js\n(.*?)```/s.exec(manual);
const { tracked } = await import(`data:text/javascript;base64,${Buffer.from(snippet).toString('base64')}`);

/** Stands in for Payload: it holds one document, and calls the manual's hooks around each write. */
function standIn(slug, kind = 'collection') {
  const config = tracked({ slug });
  const errors = [];
  let stored: object | undefined;
  const find = async () => stored;
  const payload = { findByID: find, findGlobal: find, logger: { error: (text) => errors.push(text) } };
  async function write(operation, doc) {
    const req = { payload, context: {}, user: { id: 9, email: 'ada@example.com' } };
    const run = async (name, args) => {
      for (const hook of config.hooks[name]) await hook({ [kind]: config, req, ...args });
    };
    if (operation === 'delete') await run('beforeDelete', { id: 1 });
    else await run('beforeChange', { operation, originalDoc: stored });
    stored = doc && { id: 1, ...doc, updatedAt: new Date().toISOString() };
    // A hook's own document has only what the request selected.
    if (operation === 'delete') await run('afterDelete', { id: 1, doc: { id: 1 } });
    else await run('afterChange', { operation, doc: { id: 1 } });
    // The hooks date events in milliseconds.
    await new Promise((resolve) => setTimeout(resolve, 2));
  }
  return { write, errors, writeWithoutHooks: (doc) => (stored = { id: 1, ...doc }) };
}

describe.each(ENGINES)("the manual's hooks for Payload, on %s", (engine) => {
  const chronicle = useChronicle(engine);
  const eventually = (read) => expect.poll(read, { timeout: 10_000 });
  async function connect(key = chronicle.key) {
    const type = await chronicle.addType({ plugin: 'Payload' });
    vi.stubEnv('CHRONICLE_WEBHOOK_URL', `${chronicle.url}/webhook${type.path}`);
    vi.stubEnv('CHRONICLE_API_KEY', key);
    return type;
  }
  afterEach(() => {
    vi.unstubAllEnvs();
    vi.restoreAllMocks();
  });

  it("record a document's life with its editor, and a write without hooks as a gap", async () => {
    const type = await connect();
    const posts = standIn('posts');
    await posts.write('create', { title: 'Tea', source: { updatedAt: 1 } });
    await posts.write('update', { title: 'Rum', source: { updatedAt: 2 } });
    posts.writeWithoutHooks({ title: 'Gin' });
    await posts.write('update', { title: 'Ale' });
    await posts.write('delete', undefined);
    await eventually(() => editsOf(type, 'posts:1')).toEqual([
      'create',
      'update /title:Tea>Rum /source/updatedAt:1>2',
      'update (gap) /title:Gin>Ale',
      'delete',
    ]);
    for (const version of await type.versions('posts:1'))
      expect(version).toMatchObject({ changed_by: 'ada@example.com', labels: { model: 'posts' } });
  });

  it('keep collections and globals with one id apart', async () => {
    const type = await connect();
    await standIn('posts').write('create', {});
    await standIn('pages').write('create', {});
    await standIn('posts', 'global').write(undefined, {});
    await eventually(() => idsOf(type)).toEqual(['pages:1', 'posts', 'posts:1']);
  });

  it.each([
    ['a 503', async () => new Response('', { status: 503 })],
    ['a lost reply', (post) => post().then(() => Promise.reject(new Error('reset')))],
  ])('retry after %s, and the edit is stored once, in its place', async (_, fail) => {
    const type = await connect();
    const realFetch = fetch;
    const spy = vi
      .spyOn(globalThis, 'fetch')
      .mockImplementationOnce((...args) => fail(() => realFetch(...args)));
    const posts = standIn('posts');
    posts.writeWithoutHooks({ title: 'Tea' });
    await posts.write('update', { title: 'Rum' });
    await posts.write('update', { title: 'Gin' });
    await eventually(() => spy.mock.settledResults[2]?.value?.status).toBe(201);
    expect(await editsOf(type, 'posts:1')).toEqual(['update /title:Tea>Rum', 'update /title:Rum>Gin']);
  });

  it('log a wrong key at once, and let the save succeed', async () => {
    await connect('wrong');
    const posts = standIn('posts');
    await posts.write('create', {});
    await eventually(() => posts.errors).toEqual(['Chronicle did not record a change: 401']);
  });

  it('are the only form that the plugin reads', async () => {
    const type = await connect();
    const errorsOf = async (body) => (await type.post(body)).body.errors;
    expect(await errorsOf({ operation: 'read' })).toEqual(['operation must be create, update or delete.']);
    expect(await errorsOf({ operation: 'create', collection: 'posts' })).toEqual([
      'id was not found in the delivery.',
    ]);
  });
});
