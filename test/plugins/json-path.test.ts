import { readFileSync } from 'node:fs';
import { Webhook } from 'standardwebhooks';
import { describe, expect, it } from 'vitest';
import { parseIni } from '../../src/config/php-ini.js';
import { minute, useChronicle } from '../support/chronicle.js';
import { ENGINES } from '../support/databases.js';
import { editsOf } from './edits.js';
import { idsOf, versionsOfObject } from './history.js';

const MANUAL = readFileSync(new URL('../../docs/plugins.md', import.meta.url), 'utf8');
const SECRET = 'whsec_c2VjcmV0IGZvciB0ZXN0cyBvbmx5';

/** The settings in the manual's examples, so that the recipes cannot drift from what is tested. */
const RECIPES = Object.fromEntries(
  [...MANUAL.matchAll(/```ini\n(.*?)```/gs)]
    .flatMap(([, block]) => parseIni(block, 'docs/plugins.md', {}))
    .map(({ key, value }) => [key, value]),
);

describe.each(ENGINES)('JsonPath on %s', (engine) => {
  const chronicle = useChronicle(engine, { ...RECIPES, 'chronicle.plugin.db.rows.secret': SECRET });
  const recipe = (source, name) => chronicle.addType({ plugin: 'JsonPath', source, name });

  it("reads the manual's first example", async () => {
    const type = await recipe('shop', 'products');
    await type.post({ event: 'Published', product: { id: 0, updated_at: minute(0) } });
    expect(await versionsOfObject(type, '0')).toEqual(['update Published']);
    expect(chronicle.warnings).toEqual([]);
  });

  it("follows the manual's recipe for Debezium, singly, in batches and with schemas", async () => {
    const type = await recipe('db', 'rows');
    const send = async (value) => {
      const [body, id, now] = [JSON.stringify(value), crypto.randomUUID(), new Date()];
      const headers = {
        'webhook-id': id,
        'webhook-timestamp': String(Math.floor(now.getTime() / 1000)),
        'webhook-signature': new Webhook(SECRET).sign(id, now, body),
      };
      return (await type.post(body, { key: null, headers })).status;
    };
    const change = (op, lsn, after, before = null) => ({
      before,
      after,
      op,
      source: { table: 'teas', ts_ms: Date.parse(minute(0)), lsn },
    });
    const row = (stock) => ({ id: 4, stock, payload: 'a column' });
    const wrapped = (payload) => ({ schema: {}, payload });

    expect(await send(change('c', 1, row(9)))).toBe(201);
    expect(await send([change('u', 2, row(8)), change('t', 3, null), change('u', 4, row(7))])).toBe(201);
    expect(await send(change('u', 2, row(8)))).toBe(201);
    expect(await send(wrapped(change('d', 5, null, { id: 4 })))).toBe(201);
    expect(await send([wrapped(change('c', 6, row(7)))])).toBe(201);
    for (const other of [{ ts_ms: 1 }, change('m', 7, null), []]) expect(await send(other)).toBe(200);
    expect(await versionsOfObject(type, 'teas:4')).toEqual([
      'create c',
      'update u changed:/stock',
      'update u changed:/stock',
      'delete d',
      'create c',
    ]);
  });

  it("takes old values and placeholders as the manual's recipe for Debezium says", async () => {
    const prefix = 'chronicle.plugin.db.rows.';
    const settings = Object.entries(RECIPES).filter(([key]) => key.startsWith(prefix));
    const options = Object.fromEntries(settings.map(([key, value]) => [key.slice(prefix.length), value]));
    const type = await chronicle.addType({ plugin: 'JsonPath', options });
    const send = (op, lsn, before, after) =>
      type.post({ op, before, after, source: { table: 'teas', ts_ms: Date.parse(minute(lsn)), lsn } });
    const row = (stock) => ({ id: 4, stock, notes: 'Long', photo: 'AAAA', tags: ['a', 'b'] });
    const missing = '__debezium_unavailable_value';
    const toasted = (stock) => ({ id: 4, stock, notes: missing, photo: btoa(missing), tags: [missing] });

    await send('u', 1, row(9), row(8));
    await send('u', 2, null, toasted(7));
    await send('u', 3, { id: 4 }, toasted(6));
    await send('u', 4, toasted(6), { ...toasted(6), notes: 'Longer' });
    expect((await type.object('teas:4')).body.data).toEqual({ ...row(6), notes: 'Longer' });
    await send('u', 5, toasted(5), toasted(4));
    await send('d', 6, { id: 4, stock: 0, notes: null }, null);
    expect(await editsOf(type, 'teas:4')).toEqual([
      'u /stock:9>8',
      'u /stock:8>7',
      'u /stock:7>6',
      'u /notes:Long>Longer',
      expect.stringMatching(/^u \(gap\)/),
      'd',
    ]);
  });

  it('merges partial data into each object of a list of keys', async () => {
    const options = {
      each: '$.trigger.keys || $.trigger.key',
      object_id: 'body:$.trigger.collection, $',
      action: 'body:$.trigger.event',
      create_actions: '*.create',
      update_actions: '*.update',
      delete_actions: '*.delete',
      change_date: 'arrival',
      changed_by: 'body:$.accountability.user',
      data: 'body:$.trigger.payload',
      partial: 'yes',
    };
    const type = await chronicle.addType({ plugin: 'JsonPath', options });
    const send = (verb, rest) =>
      type.post({
        trigger: { event: `teas.items.${verb}`, collection: 'teas', ...rest },
        accountability: { user: 'u1' },
      });
    await send('create', { key: 1, payload: { name: 'Sencha', price: 5, origin: 'Uji' } });
    await send('update', { keys: ['1'], payload: { price: 6 } });
    await send('update', { keys: [1, 2], payload: { origin: null, stock: 3 } });
    expect((await send('update', { keys: [1], payload: [] })).text).toContain('must be an object');
    await send('delete', { keys: [1, 2], payload: [1, 2] });
    expect(await editsOf(type, 'teas:1')).toEqual([
      'teas.items.create',
      'teas.items.update /price:5>6',
      'teas.items.update /origin:Uji>null added:/stock',
      'teas.items.delete',
    ]);
    expect(await idsOf(type)).toEqual(['teas:1', 'teas:2']);
    expect((await type.versions('teas:1'))[1].changed_by).toBe('u1');
  });

  it('keeps the value at an unknown place only while an event leaves it out', async () => {
    const type = await chronicle.addType({ options: { unknown: '/tags, /author/name' } });
    await type.sendStates([
      { tags: 'a', author: { name: 'Ada' }, price: 5 },
      { author: {} },
      { tags: 'b', author: { name: null } },
    ]);
    expect((await editsOf(type, 'a')).slice(1)).toEqual([
      'update removed:/price',
      'update /tags:a>b /author/name:Ada>null',
    ]);
  });

  it.each([
    ['yes', true, true],
    ['maybe', true, false],
    ['no', false, false],
  ])('replaces an old and a recent date as stale_date = %s says', async (stale_date, ...replaced) => {
    const type = await chronicle.addType({ options: { stale_date, sent_at: '$.sent' } });
    const sent = new Date(Math.floor(Date.now() / 1000) * 1000).toISOString();
    for (const [index, date] of [minute(0), new Date(Date.now() - 30_000).toISOString()].entries()) {
      await type.send(date, {}, { id: `o${index}`, sent });
      expect((await type.object(`o${index}`)).body.change_date).toBe(replaced[index] ? sent : date);
    }
  });

  it("follows the manual's recipes for CloudEvents in all three modes", async () => {
    const [structured, binary] = [await recipe('events', 'structured'), await recipe('events', 'binary')];
    const common = { specversion: '1.0', source: '/shop', subject: 'thé vert' };
    const events = [
      { ...common, id: '1', type: 'tea.created', time: minute(0), data: { n: 1 } },
      { ...common, id: '2', type: 'tea.restocked', time: minute(1), data: { n: 2 } },
      { ...common, id: '3', type: 'tea.deleted' },
    ];
    await structured.post(events[2], { headers: { 'content-type': 'application/cloudevents+json' } });
    await structured.post(events, { headers: { 'content-type': 'application/cloudevents-batch+json' } });
    for (const { data = '', ...attributes } of events) {
      const headers = Object.entries(attributes).map(([name, value]) => [`ce-${name}`, encodeURI(value)]);
      await binary.post(data, { headers: Object.fromEntries(headers) });
    }
    for (const type of [structured, binary]) {
      expect(await versionsOfObject(type, 'thé vert')).toEqual([
        'create tea.created',
        'update tea.restocked changed:/n',
        'delete tea.deleted',
      ]);
    }
  });

  it('stores a batch whole or not at all, and tells an empty one from a missing one', async () => {
    const type = await chronicle.addType({
      options: { each: '$.rows[*]', action: 'update', change_date: 'body:$.sent', data: '$' },
    });
    const refused = await type.post({ sent: minute(0), rows: [{ id: 1 }, { name: 'no id' }] });
    expect(refused.body.errors).toEqual(['Event 2 of 2: object_id ($.id) was not found in the delivery.']);
    expect(await idsOf(type)).toEqual([]);
    expect((await type.post({ sent: minute(0), rows: [{ id: 1 }, { id: 2 }] })).body.log_ids).toHaveLength(2);
    expect((await type.post({ rows: [] })).status).toBe(200);
    expect((await type.post({ items: [{ id: 1 }] })).text).toContain('each ($.rows[*]) was not found');
  });

  it('escapes the parts of a joined id, and reads UTF-8 in a header', async () => {
    const type = await chronicle.addType({
      options: { object_id: '$.a, $.b', changed_by: 'header:X-Editor' },
    });
    const headers = { 'x-editor': Buffer.from('Zoë').toString('latin1') };
    for (const [a, b] of [
      ['x:y', 'z'],
      ['x', 'y:z'],
    ])
      await type.post({ a, b, action: 'create', date: minute(0), data: {} }, { headers });
    expect(await idsOf(type)).toEqual(['x%3Ay:z', 'x:y%3Az']);
    expect((await type.object('x:y%3Az')).body.changed_by).toBe('Zoë');
  });

  it('refuses a create or update whose data is not found, unless the type allows it', async () => {
    const type = await chronicle.addType({ options: { data: '$.data' } });
    expect((await type.send(minute(0), undefined)).text).toContain('data ($.data) was not found');
    expect((await type.send(minute(0), undefined, { action: 'delete' })).status).toBe(201);
    const lenient = await chronicle.addType({ options: { data: '$.data || none' } });
    expect((await lenient.send(minute(0), null)).status).toBe(201);
  });

  it('maps, ignores or refuses action words', async () => {
    const type = await chronicle.addType({
      options: {
        update_actions: 'post.*, Delete',
        delete_actions: 'post.purge*',
        ignore_actions: 'post.viewed',
      },
    });
    const statuses = [];
    for (const [at, action] of [
      'CREATE',
      'post.saved',
      'delete',
      'post.purged',
      'post.viewed',
      'other',
    ].entries())
      statuses.push((await type.send(minute(at), {}, { action })).status);
    expect(statuses).toEqual([201, 201, 201, 201, 200, 400]);
    expect((await type.versions()).map(({ action }) => action)).toEqual([
      'create',
      'update',
      'update',
      'delete',
    ]);
  });

  it("reads dates by the type's zone and format, and names the option for an ambiguous one", async () => {
    const type = await chronicle.addType({ options: { timezone: 'Asia/Tokyo', date_format: 'dd/MM/yyyy' } });
    await type.send('03/04/2026', {});
    expect((await type.object('a')).body.change_date).toBe('2026-04-02T15:00:00.000Z');
    expect((await (await chronicle.addType()).send('03/04/2026', {})).text).toContain('date_format');
  });

  it.each([
    ['object_id', 'a..['],
    ['action', 'publish'],
    ['data', '$.a, $.b'],
    ['each', 'header:X'],
    ['timezone', 'Paris'],
    ['date_format', 'Y-m-d'],
    ['signature', 'md5'],
    ['previous', 'before'],
    ['unknown', 'tags'],
    ['unknown', '/items/*/tags'],
    ['stale_date', 'often'],
  ])('refuses to save %s = %s', async (name, value) => {
    await expect(chronicle.addType({ options: { [name]: value } })).rejects.toThrow(
      `The option ${name} is not valid`,
    );
  });
});
