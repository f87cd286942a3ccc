import { randomUUID } from 'node:crypto';
import { describe, expect, it } from 'vitest';
import { minute, useChronicle } from '../../support/chronicle.js';
import { ENGINES } from '../../support/databases.js';

describe.each(ENGINES)('posting versions on %s', (engine) => {
  const chronicle = useChronicle(engine);
  const post = (fields, options = {}, path = '/version') =>
    chronicle.api(path, {
      body: { id: randomUUID(), keys: { id: randomUUID() }, object: {}, ...fields },
      ...options,
    });

  it('answers a search for a type that the key does not reach with a 404', async () => {
    await chronicle.addType({ source: 'near' });
    await chronicle.addType({ source: 'far', name: 'hidden' });
    const key = await chronicle.createKey('read', 'near');
    const status = async (type, options = {}) =>
      (await chronicle.api(`/changes?type=${type}`, options)).status;
    expect([await status('nosuch'), await status('hidden', { key }), await status('hidden')]).toEqual([
      404, 404, 200,
    ]);
  });

  it('makes one object of the same keys in any order and form, in default/objects', async () => {
    const id = randomUUID();
    const first = await post({
      id,
      keys: [{ subset: 'user' }, { id: 1 }],
      object: { name: 'Ada' },
      labels: [{ userName: 'kim' }],
      metadata: { ticket: 7 },
    });
    expect([first.status, first.body]).toMatchObject([
      201,
      {
        id,
        keys: { subset: 'user', id: 1 },
        source: 'default',
        type: 'objects',
        object_id: 'id:1:subset:user',
        action: 'create',
        labels: { userName: 'kim' },
        metadata: { ticket: 7 },
      },
    ]);
    const second = await post({ keys: { id: 1, subset: 'user' }, object: { name: 'Ada L' } });
    expect(second.body).toMatchObject({
      number: 2,
      action: 'update',
      changes: [{ kind: 'changed', path: '/name', before: 'Ada', after: 'Ada L' }],
    });
    expect((await post({ keys: [{ subset: 'product' }, { id: 1 }] })).body.number).toBe(1);
    expect((await chronicle.api('/objects/default/objects/id:1:subset:user')).body.number).toBe(2);
  });

  it('has an asynchronous post stored by the time of its 202', async () => {
    const posted = await post({ type: 'orders', object: { total: 5 } }, {}, '/version/async');
    expect([posted.status, posted.body.type]).toEqual([202, 'orders']);
    expect((await chronicle.api(`/version/${posted.body.id.toUpperCase()}`)).body).toEqual(posted.body);
  });

  it('stores a UUID once, and refuses it with another body or type', async () => {
    const fields = { id: randomUUID(), keys: { id: 'once' }, object: { a: 1 } };
    const replies = await Promise.all(Array.from({ length: 10 }, () => post(fields)));
    expect(new Set(replies.map(({ body }) => body.log_id)).size).toBe(1);
    expect(replies.filter(({ body }) => body.duplicate)).toHaveLength(9);
    for (const other of [{ object: { a: 2 } }, { keys: { id: 'twice' } }, { type: 'elsewhere' }])
      expect((await post({ ...fields, ...other })).status).toBe(409);
  });

  it('keeps exact numbers and odd keys, and keeps keys apart that hold colons', async () => {
    const object = '{"__proto__":{"n":9007199254740993}}';
    const body = `{"id":"${randomUUID()}","keys":{"__proto__":9007199254740993,"n":1e2},"object":${object}}`;
    const reply = await chronicle.api('/version', { body });
    expect(reply.body.object_id).toBe('__proto__:9007199254740993:n:100');
    expect(reply.text).toContain(`"data":${object}`);
    expect((await post({ keys: { a: '1:b:2' } })).body.object_id).toBe('a:1%3Ab%3A2');
  });

  it('takes a plain id, a date, an editor and a delete', async () => {
    const named = { keys: null, object_id: 'p/1', changed_by: 'kim' };
    await post({ ...named, object: { a: 1 }, change_date: minute(0) });
    expect(
      (await post({ ...named, object: null, action: 'delete', change_date: minute(1) })).body,
    ).toMatchObject({
      object_id: 'p/1',
      action: 'delete',
      changed_by: 'kim',
      change_date: minute(1),
      data: { a: 1 },
    });
  });

  it('shows a write key no earlier value', async () => {
    const key = await chronicle.createKey('write');
    const keys = { id: 'hidden' };
    await post({ keys, object: { pin: 'earlier' } });
    const deleted = await post({ keys, object: null, action: 'delete' }, { key });
    const changed = await post({ keys, object: { pin: 'later' } }, { key });
    expect([deleted.status, changed.status, changed.body.data]).toEqual([201, 201, { pin: 'later' }]);
    expect(deleted.text + changed.text).not.toContain('earlier');
    expect((await chronicle.api(`/version/${changed.body.id}`, { key })).status).toBe(403);
  });

  it("stores in a limited key's source, and tells it nothing of another's UUIDs", async () => {
    await chronicle.addType({ source: 'crm' });
    const key = await chronicle.createKey('read,write', 'crm');
    const { id } = (await post({})).body;
    expect((await chronicle.api(`/version/${id}`, { key })).status).toBe(404);
    expect((await post({ id }, { key })).body).toMatchObject({ source: 'crm', type: 'objects', number: 1 });
    expect((await chronicle.api(`/version/${id}?source=crm`)).body.source).toBe('crm');
    for (const source of ['default', 'nowhere']) expect((await post({ source }, { key })).status).toBe(403);
    expect((await post({ source: 'nowhere' })).status).toBe(404);
  });

  it('does not let a retry bring back what was erased', async () => {
    const fields = { id: randomUUID(), keys: { id: 'gone' }, object: { name: 'Ann' } };
    await post(fields);
    expect((await chronicle.cli(['erase', 'id:gone', '--in', 'default/objects', '--yes'])).code).toBe(0);
    expect(await post(fields)).toMatchObject({
      status: 200,
      body: { id: fields.id, ignored: expect.stringContaining('erased') },
    });
    expect((await chronicle.api(`/version/${fields.id}`)).status).toBe(404);
    expect((await chronicle.api('/objects/default/objects/id:gone')).status).toBe(404);
  });

  it('refuses a type that has a secret', async () => {
    const { tracked } = await chronicle.addType({ plugin: 'DatoCMS' });
    const signed = await chronicle.another({ [`chronicle.plugin.shop.${tracked.name}.secret`]: 'hush' });
    const body = { id: randomUUID(), keys: { id: 1 }, object: {}, source: 'shop', type: tracked.name };
    const reply = await signed.api('/version', { body }).finally(() => signed.stop());
    expect([reply.status, reply.body.errors[0]]).toEqual([403, expect.stringContaining('secret')]);
  });

  it.each([
    [{ id: 'abc' }, 'id: must be a UUID'],
    [{ id: undefined }, 'id: must be a UUID'],
    [{ object: undefined }, 'object: is required'],
    [{ object: [1] }, 'object: must be a JSON object'],
    [{ keys: undefined }, 'keys: must name the object'],
    [{ keys: [] }, 'keys: must name the object'],
    [{ keys: [{ id: 1 }, { id: 2 }] }, 'keys: "id" is given twice'],
    [{ keys: { id: { a: 1 } } }, 'keys: "id" must be a string'],
    [{ object_id: 'x' }, 'not both'],
    [{ labels: 'red' }, 'labels: must be an object'],
    [{ lables: {} }, 'lables'],
    [{ type: '' }, 'A type needs a name'],
    [{ change_date: '2025-02-30' }, 'change_date:'],
  ])('refuses %j by name', async (fields, reason) => {
    const { status, body } = await post(fields);
    expect([status, body.errors]).toEqual([400, [expect.stringContaining(reason)]]);
  });
});
