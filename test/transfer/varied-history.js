// A small history with one of everything that a move or an upgrade could lose. It is made through HTTP and
// the command, so that it serves the tests and the script that writes the release fixtures alike.

export const PASSWORD = 'a long and varied password';
export const SIGNING_SECRET = 'signing-secret-of-the-type';
export const UUID = '7d444840-9dc0-41d1-b245-5ffdce74fad2';
export const ERASED_UUID = '0b0e5c7e-52f5-4a0c-9d57-3c1f6a8e2b90';

const OPTIONS = {
  object_id: '$.id',
  action: '$.action',
  change_date: '$.date',
  data: '$.data',
  changed_by: '$.by',
  delivery_id: '$.delivery',
  version: '$.version',
};

const at = (minute) => new Date(Date.UTC(2026, 0, 15, 10, minute)).toISOString();
export const event = (id, minute, data, fields) => ({
  id,
  action: 'update',
  date: at(minute),
  data,
  ...fields,
});
export const article = (price, status) => ({
  title: 'Kettle',
  price,
  status,
  text: Array.from({ length: 40 }, (_, line) => `Sentence ${line} of the description.`).join(' '),
});

export const ODD =
  '{"n":9007199254740993,"huge":1e400,"nul":"x\\u0000y","half":"\\ud800","__proto__":{"a":[]},"":{}}';
export const ICHNO_POST = {
  id: UUID,
  keys: { region: 'eu', id: 7 },
  labels: { team: 'blue', level: 3 },
  metadata: { ticket: 'T-1' },
  object: { name: 'Seven' },
};
export const UNDATED = { objectId: 'undated', action: 'update', deliveryId: 'd-1', data: { n: 1 } };
export const BATCH = ['A', 'B'].map((state) => ({
  objectId: 'batch',
  action: 'update',
  changeDate: Date.parse(at(0)),
  data: { state },
}));

/** `post(path, body)` sends JSON with a key and resolves with the status. `cli(args)` runs the command. */
export async function makeVariedHistory({ app, post, cli }) {
  const { catalogEditor: editor, recorder } = app;
  const send = async (path, body, status = 201) => {
    const got = await post(path, body);
    if (got !== status) throw new Error(`${path} answered ${got}`);
  };
  const run = async (...args) => {
    const { code, stderr } = await cli(args);
    if (code !== 0) throw new Error(stderr);
  };

  // It leaves a gap in the ids of sources.
  await editor.deleteSource(await editor.addSource({ name: 'gone', description: '' }, 'test'), 'test');
  const shop = await editor.addSource({ name: 'shop', description: 'Zoë’s <shop>' }, 'test');
  const addType = (name, storedOptions, pluginId = 'JsonPath') =>
    editor.addType(shop, { name, description: `All ${name}`, pluginId, storedOptions }, 'test');
  const products = await addType('products', { ...OPTIONS, ignore: '/etag' });
  await addType('prices', OPTIONS);
  await addType('signed', { secret: SIGNING_SECRET }, 'GitHub');
  // Its markers stay bound to its first name.
  const people = await addType('people', { ...OPTIONS, redact: '/**/pw' });
  await editor.changeType(people, { ...people, name: 'customers' }, 'test');

  for (const body of [
    event('kettle', 0, article(20, 'draft'), { action: 'create', by: 'Zoë', version: 'v1' }),
    event('kettle', 2, article(25, 'live'), { by: 'ann', version: 'v3', delivery: 'k-3' }),
    event('kettle', 1, article(20, 'review'), { by: 'bob', version: 'v2' }),
    event('kettle', 3, undefined, { action: 'delete' }),
    `{"id":"k🦊/50%","action":"create","date":"${at(0)}","by":"x\\u0000y","data":${ODD}}`,
    ...['A', 'B', 'A'].map((state) => event('flip', 5, { state })),
    event('erased', 0, { name: 'To be forgotten' }),
    event('scrubbed', 0, { name: 'Kim', phone: '555-0100' }),
  ]) {
    await send('/webhook/shop/products', body);
  }
  await recorder.record(products, [UNDATED]);
  await recorder.record(products, BATCH);
  await recorder.record(products, [
    { objectId: 'sequenced', action: 'update', changeDate: Date.parse(at(0)), sequence: 2, data: null },
    { objectId: 'sequenced', action: 'update', changeDate: Date.parse(at(0)), sequence: 1, data: [] },
  ]);
  // The last to arrive is among those that are pruned.
  for (const minute of [1, 2, 3, 0])
    await send('/webhook/shop/prices', event('p', minute, { amount: minute }));
  for (const [minute, pw] of ['one', 'two'].entries())
    await send('/webhook/shop/customers', event('c', minute, { login: { pw } }));
  await send('/api/v1/version', ICHNO_POST);
  await send('/api/v1/version', { id: ERASED_UUID, object_id: 'erased', object: { a: 1 } });
  await send('/webhook/shop/products', { id: 'no action' }, 400);

  await run('prune', '--keep', '2', '--in', 'shop/prices');
  await run('erase', 'erased', '--in', 'shop/products', '--yes');
  await run('erase', 'erased', '--in', 'default/objects', '--yes');
  await run('erase', 'scrubbed', '--path', '/phone', '--in', 'shop/products', '--yes');
  await run('subscribe', 'watcher@example.com', '--in', 'shop/products');

  await app.users.add(
    { email: 'owner@example.com', name: 'Owner', role: 'admin', password: PASSWORD },
    'test',
  );
  await app.users.add({ email: 'guest@example.com', role: 'viewer' }, 'test');
  const key = await app.keys.create({ name: 'shop sender', scope: 'write', sourceId: shop.id }, 'test');
  const revokedKey = await app.keys.create({ name: 'old', scope: 'read', sourceId: null }, 'test');
  await app.keys.revoke((await app.keys.list())[0], 'test');
  return { key, revokedKey };
}
