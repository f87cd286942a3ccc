import { execFileSync } from 'node:child_process';
import { beforeAll, describe, expect, it } from 'vitest';
import { minute, PLAIN_OPTIONS } from '../../support/chronicle.js';
import { ENGINES } from '../../support/databases.js';
import {
  failedTableText,
  postSigned,
  setOptions,
  storedFailures,
  useChronicleWithNotes,
} from '../../support/notes.js';
import { unescapeHtml, type Visitor } from '../../support/visitor.js';

const PLAIN_FORM = {
  plugin: 'JsonPath',
  ...Object.fromEntries(Object.entries(PLAIN_OPTIONS).map(([name, value]) => [`JsonPath.${name}`, value])),
};
const PAYLOAD = {
  id: 'p1',
  action: 'create',
  date: minute(0),
  by: 'Zoë',
  data: { name: 'Kettle', pw: 'hunter2' },
};

describe.each(ENGINES)('the admin pages for sources, types and failed deliveries on %s', (engine) => {
  const chronicle = useChronicleWithNotes(engine, {
    'chronicle.plugin.fixed.notes.secret': 'settings-secret',
    'chronicle.plugin.fixed.notes.title': '/headline',
  });
  let admin: Visitor;
  const pageOf = (type) => `/admin/types/${type.tracked.id}`;
  const optionsOf = async (type) => (await chronicle.app.catalog.typeById(type.tracked.id)).storedOptions;

  beforeAll(async () => {
    admin = await chronicle.signIn();
    await admin.get('/admin/');
  });

  it('send an admin without a source to add one', async () => {
    expect((await admin.get('/admin/types/new')).path).toBe('/admin/sources/new');
  });

  it('are closed to viewers', async () => {
    const viewer = await chronicle.signIn('viewer');
    for (const path of ['', 'sources', 'types', 'failed'])
      expect((await viewer.get(`/admin/${path}`)).status).toBe(403);
    expect((await viewer.post('/admin/sources/new', { name: 'mine' })).status).toBe(403);
  });

  it('add and rename a source, and show its text as text', async () => {
    const added = await admin.post('/admin/sources/new', { name: ' cms ', description: '"><u>z' });
    expect(added.path).toBe('/admin/types/new?source=cms');
    const { id } = await chronicle.app.catalog.source('cms');
    const list = await admin.post(`/admin/sources/${id}`, { name: '<b>k</b>', description: '"><u>z' });
    expect(list.text).toContain('<b>k</b> "><u>z');
    expect(list.html).not.toMatch(/<b>|<u>/);
  });

  it('bring a refused form back with what was typed', async () => {
    await chronicle.addType({ name: 'taken' });
    const source = await admin.post('/admin/sources/new', { name: 'API', description: 'typed here' });
    expect([source.status, source.text]).toEqual([400, expect.stringMatching(/reserved.*typed here/)]);
    const form = { ...PLAIN_FORM, source: 'shop', name: 'taken', 'options.Notes': 'other=plugin' };
    expect((await admin.post('/admin/types/new', form)).status).toBe(409);
    const type = await admin.post('/admin/types/new', { ...form, 'option.retain_days': 'soon' });
    expect([type.status, type.text]).toEqual([400, expect.stringContaining('retain_days is not valid')]);
    for (const typed of ['value="soon"', 'value="$.date"', 'other=plugin', 'value="JsonPath" checked'])
      expect(type.html).toContain(typed);
  });

  it("save the chosen plugin's options only, and show when a delivery arrived", async () => {
    const form = { ...PLAIN_FORM, source: 'shop', name: 'products', 'DatoCMS.separate_environments': 'yes' };
    const page = await admin.post('/admin/types/new', { ...form, 'option.key_in_url': 'yes' });
    expect(page.text).toContain(`${chronicle.url}/webhook/shop/products`);
    expect(page.text).toContain('No delivery yet');
    const { storedOptions } = await chronicle.app.catalog.type('shop', 'products');
    expect(storedOptions).toEqual({ ...PLAIN_OPTIONS, key_in_url: 'yes' });
    await chronicle.request('/webhook/shop/products', { body: PAYLOAD });
    await expect
      .poll(async () => (await admin.get(page.path)).text, { timeout: 20_000 })
      .toMatch(/Last accepted \d+ \w+ \d{4}.*1 version of 1 object, stored in \d+ B/);
    expect((await admin.get('/admin/types')).text).toMatch(/shop\/products JsonPath 1 1 \d+ B \d+/);
  });

  it('give a curl line that a shell reads as one URL, whatever the names', async () => {
    const type = await chronicle.addType({ source: "it's $HOME", name: 'a b!(*);' });
    const line = unescapeHtml(/<code>curl (.*?)<\/code>/.exec((await admin.get(pageOf(type))).html)[1]);
    const words = execFileSync('/bin/sh', ['-c', `printf '%s\\n' ${line}`], { env: { CHRONICLE_KEY: 'k' } });
    expect(String(words).split('\n').slice(0, 3)).toEqual([
      `${chronicle.url}/webhook${type.path}`,
      '-H',
      'Authorization: Bearer k',
    ]);
  });

  it('never show a saved secret, yet keep, rotate and remove it', async () => {
    const type = await chronicle.addType({ plugin: 'Notes', options: { secret: 'hush-1', colour: 'red' } });
    const form = { name: type.tracked.name, plugin: 'Notes', 'options.Notes': 'colour=red' };
    expect((await admin.get(pageOf(type))).text).toMatch(/Open the <notebook>.*colour=red/);
    for (const [typed, use, expected] of [
      ['', 'keep', 'hush-1'],
      ['hush-2', 'add', 'hush-1,hush-2'],
      ['', 'newer', 'hush-2'],
      ['hush-3', 'keep', 'hush-3'],
      ['', 'remove', undefined],
    ]) {
      const page = await admin.post(pageOf(type), {
        ...form,
        'option.secret': typed,
        'option.secret.use': use,
      });
      expect(page.html).not.toContain('hush');
      expect(await optionsOf(type)).toEqual({ secret: expected, colour: 'red' });
    }
  });

  it('show options from the settings as locked, and refuse a renaming that would drop them', async () => {
    const type = await chronicle.addType({ plugin: 'Notes', source: 'fixed', name: 'notes' });
    const { html } = await admin.post(pageOf(type), {
      name: 'notes',
      plugin: 'Notes',
      'option.title': '/mine',
    });
    expect(html).toMatch(/name="option.title" value="\/headline"[^>]* disabled/);
    expect(html).not.toContain('settings-secret');
    expect(await optionsOf(type)).toEqual({});
    for (const page of [pageOf(type), `/admin/sources/${type.tracked.sourceId}`]) {
      const renamed = await admin.post(page, { name: 'renamed', plugin: 'Notes' });
      expect([renamed.status, renamed.text]).toEqual([
        400,
        expect.stringContaining('options from the settings'),
      ]);
    }
    expect((await postSigned(type, { id: 'a' }, 'settings-secret')).status).toBe(201);
  });

  it('try a pasted payload and headers on a form that is not saved', async () => {
    const form = { ...PLAIN_FORM, source: 'shop', action: 'try', payload: JSON.stringify(PAYLOAD) };
    const tried = (fields) => admin.post('/admin/types/new', { ...form, ...fields });
    const { types } = await chronicle.app.catalog.contents(0);
    const { text } = await tried({
      'JsonPath.version': 'header:X-Rev',
      'option.redact': '/pw',
      headers: 'X-Rev: r7\r\n',
    });
    expect(text).toMatch(
      /Object id p1 Action create Change date 15 Jan 2026.*Title Kettle.*Version r7 Editor Zoë.*\[redacted:/,
    );
    expect((await tried({ 'JsonPath.object_id': '$.sku' })).text).toMatch(/\$\.sku.* not found/);
    expect((await tried({ headers: 'nonsense' })).text).toContain('Line 1 of the headers');
    expect((await tried({ plugin: 'Notes', payload: '{"ping":true}' })).text).toContain('would be ignored');
    expect((await chronicle.app.catalog.contents(0)).types).toHaveLength(types.length);
  });

  it('lead from a failed delivery, through a trial and a mended type, to its replay', async () => {
    const type = await chronicle.addType({ options: { object_id: '$.sku' } });
    await type.post({ ...PAYLOAD, note: '</pre><i>v' });
    const [{ id }] = await storedFailures(chronicle, type);
    const list = await admin.get('/admin/failed');
    expect(list.text).toMatch(new RegExp(`\\$\\.sku.* ${type.fullName} 400`));
    expect(list.html).toContain('>1 failed<');
    expect((await admin.get(`/admin/failed/${id}`)).text).toContain('"note": "</pre><i>v"');
    expect(JSON.parse((await admin.get(`/admin/failed/${id}/body`)).html).id).toBe('p1');
    expect((await admin.post(`/admin/failed/${id}/replay`)).text).toContain('It failed again');
    expect((await admin.get(`${pageOf(type)}?failed=${id}`)).text).toMatch(/Try .*\$\.sku.* not found/);

    const form = { ...PLAIN_FORM, name: type.tracked.name, failed: id, 'option.redact': '/pw' };
    expect((await admin.post(pageOf(type), { ...form, action: 'try' })).text).toContain('Object id p1');
    await admin.post(pageOf(type), form);
    expect(await failedTableText(chronicle)).not.toContain('hunter2');
    expect((await admin.post(`/admin/failed/${id}/replay`)).text).toMatch(/recorded.*Nothing to replay/);
    expect(await type.versions('p1')).toHaveLength(1);
    for (const gone of [id, 'x', '1e99']) expect((await admin.get(`/admin/failed/${gone}`)).status).toBe(404);
  });

  it('move what was sent to a mistyped URL to the right type', async () => {
    const type = await chronicle.addType();
    for (const id of ['a', 'b'])
      await chronicle.request('/webhook/shop/prodcuts', { body: { ...PAYLOAD, id } });
    const [{ id }] = await storedFailures(chronicle);
    expect((await admin.get(`/admin/failed/${id}`)).text).toContain('Add the type shop/prodcuts');
    await admin.post(`/admin/failed/${id}/move`, { type: type.tracked.id });
    expect((await admin.post('/admin/failed/replay')).text).toContain('Replayed: 2 recorded.');
  });

  it('page through failed deliveries, and replay or discard those of one type', async () => {
    const [many, few] = await Promise.all(
      ['many', 'few'].map((name) => chronicle.addType({ name, options: { object_id: '$.sku' } })),
    );
    for (let count = 0; count < 52; count++) await many.send(minute(count), count);
    for (const body of ['{', '[']) await few.post(body);
    const first = await admin.get(`/admin/failed?type=${many.tracked.id}`);
    const second = await admin.get(unescapeHtml(/rel="next" href="(.*?)"/.exec(first.html)[1]));
    expect([first, second].map(({ text }) => text.match(/shop\/many 400/g).length)).toEqual([50, 2]);
    await setOptions(many, { object_id: '$.id' });
    expect((await admin.post(`/admin/failed/replay?type=${many.tracked.id}`)).text).toContain(
      'Replayed: 52 recorded.',
    );

    await admin.post(`/admin/failed/${(await storedFailures(chronicle))[0].id}/discard`);
    const asked = await admin.get('/admin/failed/discard');
    expect(asked.text).toContain('1 failed delivery');
    const until = /name="until" value="(\d+)"/.exec(asked.html)[1];
    await expect.poll(() => Date.now()).toBeGreaterThan(Number(until));
    await few.post('came later');
    await admin.post('/admin/failed/discard', { until });
    expect((await storedFailures(chronicle)).map(({ body }) => String(body))).toEqual(['came later']);
  });

  it('count the requests that were turned away', async () => {
    const type = await chronicle.addType();
    await type.post(PAYLOAD, { key: null });
    await expect
      .poll(async () => (await admin.get('/admin/failed')).text, { timeout: 20_000 })
      .toContain(`No valid API key ${type.fullName} 1`);
    expect((await admin.get(pageOf(type))).text).toMatch(/No valid API key ?\(1 request\)/);
  });

  it.each(['type', 'source'])('delete a %s that holds history only when given its name', async (kind) => {
    const type = await chronicle.addType({ source: `old ${kind}` });
    await type.sendStates([1, 2, 3]);
    const { id, sourceId, name, source } = type.tracked;
    const page = `/admin/${kind}s/${kind === 'type' ? id : sourceId}/delete`;
    expect((await admin.get(page)).text).toContain('3 versions of 1 object');
    expect((await admin.post(page, { name: 'yes' })).status).toBe(400);
    expect((await type.object('a')).status).toBe(200);
    expect((await admin.post(page, { name: kind === 'type' ? name : source })).text).toContain(
      `Deleted the ${kind}`,
    );
    expect([(await type.object('a')).status, (await admin.get(page)).status]).toEqual([404, 404]);
  });
});
