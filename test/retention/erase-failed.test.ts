import { describe, expect, it } from 'vitest';
import { countFailedDeliveries } from '../../src/ingest/failed/failed-table.js';
import { seemsAboutObject } from '../../src/ingest/failed/id-search.js';
import { createDelivery } from '../../src/plugins/delivery.js';
import { minute, useChronicle } from '../support/chronicle.js';
import { ENGINES } from '../support/databases.js';
import { eraseFrom } from './support.js';

const IGNORED = { status: 200, body: { ignored: expect.stringContaining('erased') } };

describe.each(ENGINES)('erasure and failed deliveries on %s', (engine) => {
  const chronicle = useChronicle(engine);
  const kept = (type) => countFailedDeliveries(chronicle.app.database.db, type.tracked.id);
  const setOptions = async (type, options) => {
    const { catalog, catalogEditor } = chronicle.app;
    const storedOptions = { ...type.tracked.storedOptions, ...options };
    await catalogEditor.changeType(type.tracked, { ...type.tracked, storedOptions }, 'test');
    type.tracked = await catalog.type(type.tracked.source, type.tracked.name);
  };
  const failing = async (type, send) => {
    const { object_id } = type.tracked.storedOptions;
    await setOptions(type, { object_id: '$.missing' });
    expect((await send()).status).toBe(400);
    await setOptions(type, { object_id });
  };

  it.each([
    ['an older version', [minute(0)], 10],
    ['a newer version', [minute(20)], 20],
    ['no version', [], 10],
  ])('ignores the retry of a deleted delivery, for an object with %s', async (_, dates, last) => {
    const type = await chronicle.addType();
    for (const date of dates) await type.send(date, { n: 1 });
    for (const at of [10, 5]) await failing(type, () => type.send(minute(at), { n: 2 }));
    await eraseFrom(type, 'a');
    for (const at of [5, 10, last]) expect(await type.send(minute(at), { n: 2 })).toMatchObject(IGNORED);
    expect((await type.object('a')).status).toBe(404);
    expect((await type.send(minute(last + 1), { n: 3 })).status).toBe(201);
  });

  it('goes by its arrival when the plugin cannot read a delivery', async () => {
    const type = await chronicle.addType();
    const date = new Date().toISOString();
    await type.send(date, {}, { action: 'unheard of' });
    await eraseFrom(type, 'a');
    await setOptions(type, { update_actions: 'unheard of' });
    expect(await type.send(date, {}, { action: 'unheard of' })).toMatchObject(IGNORED);
    expect((await type.send(new Date(Date.now() + 1000).toISOString(), {})).status).toBe(201);
  });

  it('knows the retry of an undated delivery by its delivery id', async () => {
    const type = await chronicle.addType({ options: { change_date: 'arrival' } });
    const send = (delivery) => type.send(undefined, {}, { delivery });
    await failing(type, () => send('first'));
    await eraseFrom(type, 'a');
    expect(await send('first')).toMatchObject(IGNORED);
    expect((await send('second')).status).toBe(201);
  });

  it("leaves other objects' deliveries that hold the id by chance", async () => {
    const type = await chronicle.addType();
    await type.send(minute(0), {}, { id: 1 });
    for (const body of ['{"id":"77","at":"bad","qty":1}', 'not JSON', '{"id":1}']) await type.post(body);
    expect(await eraseFrom(type, '1')).toMatchObject({ failedDeliveries: 1 });
    expect(await kept(type)).toBe(2);
  });

  it.each([
    ['on a type that redacts', { redact: '/pw' }, []],
    ['after paths were erased', {}, ['/pw']],
  ])('replays a delete that is all headers %s', async (_, options, paths) => {
    const type = await chronicle.addType({
      options: {
        object_id: '$.id || header:X-Id',
        action: '$.action || header:X-Action',
        change_date: 'arrival',
        ...options,
      },
    });
    await type.send(undefined, { pw: 'x' });
    await failing(type, () => type.post('', { headers: { 'x-id': 'a', 'x-action': 'delete' } }));
    if (paths.length > 0) expect(await eraseFrom(type, 'a', paths)).toMatchObject({ failedDeliveries: 0 });
    const results = [];
    for await (const result of chronicle.app.replayer.replayAll({ typeId: type.tracked.id }))
      results.push(result);
    expect(results).toMatchObject([{ status: 'recorded' }]);
    expect((await type.versions()).at(-1).action).toBe('delete');
  });

  it('deletes a delivery whose body was not kept, if a header names the object', async () => {
    const type = await chronicle.addType({ options: { redact: '/pw' } });
    for (const id of ['a', 'b']) await type.post('{"pw":', { headers: { 'x-object-id': id } });
    await eraseFrom(type, 'a');
    expect(await kept(type)).toBe(1);
  });
});

describe('a delivery that the plugin cannot read', () => {
  const type = { name: 'orders', options: { object_id: '$.thing.sku || header:X-Thing' } };
  const names = (id, text, headers = {}) => {
    const delivery = createDelivery({ method: 'POST', url: '/', headers, body: Buffer.from(text) });
    return seemsAboutObject(delivery, type, id);
  };

  it.each([
    ['1', '{"id":1}'],
    ['1', '[{"_id":"2"},{"_id":"1"}]'],
    ['1', '{"orderId":1}'],
    ['1', '{"id":"event 9","data":{"object":{"id":1}}}'],
    ['1', '{"id":"event 9","thing":{"sku":"1"}}'],
    ['1', '{"id": "1", "na'],
    ['1', 'qty=2&order_id=1'],
    ['1', 'payload=%7B%22id%22%3A1%2C'],
    ['1', '<order><id>1</id></order>'],
    ['1', [...'{"id":1,'].join('\0')],
    ['1', '', { 'x-thing': '1' }],
    ['1', '', { 'sanity-document-id': '1' }],
    ['product:1', '{"id":1}', { 'x-topic': 'product.updated' }],
    ['ada@example.org', '{"who":"ada@example.org"}'],
    ['ada@example.org', 'who=ada%40example.org'],
  ])('is about %s with %j', (id, text, headers) => expect(names(id, text, headers)).toBe(true));

  it.each([
    ['1', '{"id":"77","qty":1,"paid":1}'],
    ['1', '{"id":"77","site_id":1}'],
    ['1', '{"id":"77","lines":[{"id":1}],"data":{"author":{"id":1}}}'],
    ['1', '{"id":"77","qty":1,'],
    ['1', '{"id":1.5,'],
    ['1', 'not JSON', { host: '127.0.0.1', 'content-length': '1', 'x-request-id': '1', 'x-attempt': '1' }],
    ['new', '{"id":"77","status":"new"}'],
    ['1767225600000', '{"id":"77","at":1767225600000}'],
    ['history.example.org', 'not JSON', { host: 'history.example.org' }],
    ['product:1', '{"id":77,"kind":"product","qty":1}'],
    ['json:1', '{"id":1}', { 'content-type': 'application/json' }],
  ])('is not about %s with %j', (id, text, headers) => expect(names(id, text, headers)).toBe(false));
});
