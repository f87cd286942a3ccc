import { describe, expect, it } from 'vitest';
import { minute, useChronicle } from '../../support/chronicle.js';
import { ENGINES } from '../../support/databases.js';

describe.each(ENGINES)("SCDS's routes on %s", (engine) => {
  const chronicle = useChronicle(engine, { 'chronicle.plugin.shop.signed.secret': 'hush' });
  const storeAt = (path) => ({
    get: (rest, options) => chronicle.api(`/store${path}${rest}`, options),
    put: (id, body, options) =>
      chronicle.api(`/store${path}/objects/${encodeURIComponent(id)}`, { method: 'PUT', body, ...options }),
    check: (id, body, options) => chronicle.api(`/store${path}/check/${id}`, { body, ...options }),
  });
  const newStore = async (fields) => {
    const type = await chronicle.addType(fields);
    return { type, ...storeAt(type.path) };
  };

  it('reads default/objects as empty, and makes it only on the first put', async () => {
    const store = storeAt('/default/objects');
    expect((await store.get('/keys')).text).toBe('[]');
    expect((await store.get('/objects/ann')).status).toBe(204);
    expect((await store.check('ann', { a: 1 })).body).toMatchObject({ version: 1, additions: { a: 1 } });
    expect(await chronicle.app.catalog.findSource('default')).toBeUndefined();
    expect((await store.put('ann', { a: 1 })).status).toBe(200);
    expect((await store.get('/keys')).body).toEqual(['ann']);
    expect((await storeAt('/default/typo').put('ann', {})).status).toBe(404);
  });

  it('answers put, get and log in the shapes of the manual', async () => {
    const store = await newStore();
    const first = await store.put('ann', { name: 'Ann' });
    expect(first.body).toEqual({
      version: 1,
      time: expect.closeTo(Date.now() / 1000, -3),
      additions: { name: 'Ann' },
      removals: null,
      changes: null,
    });
    expect(await store.put('ann', { name: 'Ann' })).toMatchObject({ status: 204, text: '' });
    const value = { name: 'Ann Lee', email: 'ann@example.com' };
    const second = await store.put('ann', value);
    expect(second.body).toEqual({
      version: 2,
      time: expect.any(Number),
      additions: { email: 'ann@example.com' },
      removals: null,
      changes: { name: { before: 'Ann', after: 'Ann Lee' } },
    });
    expect((await store.get('/objects/ann')).body).toEqual({
      key: 'ann',
      value,
      version: 2,
      time: second.body.time,
    });
    expect((await store.get('/objects/ann/v/1')).body.value).toEqual({ name: 'Ann' });
    expect((await store.get('/log/ann')).body).toEqual([first.body, second.body]);
    expect(await store.type.versions('ann')).toMatchObject([{ action: 'create' }, { action: 'update' }]);
  });

  it('compares whole top-level fields, with exact numbers and odd keys', async () => {
    const store = await newStore();
    await store.put('a/b', '{"__proto__":{"n":9007199254740992,"m":1},"a/b":null,"same":1.0}');
    expect(
      (await store.put('a/b', '{"same":1,"__proto__":{"n":9007199254740993,"m":1},"":0}')).text,
    ).toContain(
      '"additions":{"":0},"removals":{"a/b":null},"changes":{"__proto__":' +
        '{"before":{"n":9007199254740992,"m":1},"after":{"n":9007199254740993,"m":1}}}',
    );
  });

  it('tells a value that is no object as one field without a name', async () => {
    const store = await newStore();
    expect((await store.put('list', [1])).body.additions).toEqual({ '': [1] });
    expect((await store.put('list', 'null')).body.changes).toEqual({ '': { before: [1], after: null } });
    expect((await store.put('list', 'null')).status).toBe(204);
  });

  it('stores a value once when two servers get it 20 times at once', async () => {
    const { type } = await newStore();
    const other = await chronicle.another();
    const put = (server) => server.api(`/store${type.path}/objects/a`, { method: 'PUT', body: { n: 1 } });
    const replies = await Promise.all(
      Array.from({ length: 20 }, (_, index) => put(index % 2 ? other : chronicle)),
    );
    await other.stop();
    expect(replies.map(({ status }) => status).sort()).toEqual([200, ...Array(19).fill(204)]);
    expect(await type.versions()).toHaveLength(1);
  });

  it('reads at epoch seconds, a date or a duration', async () => {
    const store = await newStore();
    await store.type.send('2026-01-15T10:00:00.400Z', { n: 1 });
    await store.type.send(new Date(Date.now() - 3_600_000).toISOString(), { n: 2 });
    const at = async (time) => {
      const { status, body } = await store.get(`/objects/a/t/${encodeURIComponent(time)}`);
      return body.version ?? status;
    };
    const { time } = (await store.get('/objects/a/v/1')).body;
    expect([await at(time), await at(time - 1), await at(time * 1000)]).toEqual([1, 404, 404]);
    expect([await at('2026-01-16'), await at('2026-01-15T11:00:00+01:00')]).toEqual([1, 1]);
    expect([await at('2026-01-15T10:00:00.399Z'), await at('-99999999999y')]).toEqual([404, 404]);
    expect([await at('-1h30m'), await at('-30m'), await at('1h'), await at('soon')]).toEqual([1, 2, 2, 400]);
  });

  it('answers 204 for an unknown key and 404 for an unknown version', async () => {
    const store = await newStore();
    await store.put('a', {});
    const statuses = [];
    for (const rest of [
      '/objects/b',
      '/objects/b/v/1',
      '/log/b',
      '/objects/a/v/2',
      '/objects/a/v/0',
      '/objects/a/v/x',
    ])
      statuses.push((await store.get(rest)).status);
    expect(statuses).toEqual([204, 204, 204, 404, 404, 400]);
    expect([(await store.put('a', '{')).status, (await store.put('a', '')).status]).toEqual([400, 400]);
  });

  it('has check agree with put on redacted values and deleted objects', async () => {
    const store = await newStore({ options: { redact: '/pw' } });
    await store.put('a', { pw: 'one' });
    expect((await store.check('a', { pw: 'one' })).status).toBe(204);
    const checked = await store.check('a', { pw: 'two' });
    expect(checked.text).not.toMatch(/one|two/);
    expect((await store.put('a', { pw: 'two' })).body).toEqual({ ...checked.body, time: expect.any(Number) });

    await store.type.record([{ objectId: 'a', action: 'delete' }]);
    expect((await store.get('/objects/a')).body).toMatchObject({ version: 3, deleted: true });
    expect((await store.check('a', { pw: 'two' })).body.version).toBe(4);
    expect((await store.put('a', { pw: 'two' })).body.version).toBe(4);
  });

  it('streams lists that are longer than a page', async () => {
    const store = await newStore();
    const numbers = (length) => Array.from({ length }, (_, index) => index + 1);
    await store.type.record(numbers(1000).map((n) => ({ objectId: `k${n}`, data: {} })));
    await store.type.record(numbers(401).map((n) => ({ objectId: 'long', data: { n } })));
    const keys = await store.get('/keys');
    expect(keys.headers.get('content-length')).toBeNull();
    expect(keys.body).toEqual([...numbers(1000).map((n) => `k${n}`), 'long'].sort());
    const log = (await store.get('/log/long')).body;
    expect(log.map(({ version }) => version)).toEqual(numbers(401));
    expect(log[200].changes).toEqual({ n: { before: 200, after: 201 } });
  });

  it("holds to a key's scope and source, and to a type's secret", async () => {
    const store = await newStore();
    const redacting = await newStore({ options: { redact: '/pw' } });
    const signed = await newStore({ name: 'signed' });
    await chronicle.addType({ source: 'crm' });
    await store.type.send(minute(0), { n: 1 });
    const [write, read, crm] = [
      { key: await chronicle.createKey('write') },
      { key: await chronicle.createKey('read') },
      { key: await chronicle.createKey('read,write', 'crm') },
    ];
    const refused = await Promise.all([
      store.put('a', {}, write),
      store.check('a', {}, write),
      store.get('/log/a', write),
      store.put('a', {}, read),
      redacting.check('a', {}, read),
      store.get('/keys', crm),
      storeAt('/default/objects').put('a', {}, crm),
      storeAt('/no/such').get('/keys', crm),
      signed.put('a', {}),
    ]);
    expect(refused.map(({ status }) => status)).toEqual(Array(9).fill(403));
    expect((await store.check('a', { n: 1 }, read)).status).toBe(204);
  });
});
