import { beforeAll, describe, expect, it } from 'vitest';
import { useChronicle } from '../../support/chronicle.js';
import { ENGINES } from '../../support/databases.js';
import type { Visitor } from '../../support/visitor.js';
import { REACHES_LOOPBACK } from '../../sync/stand-in.js';
import { NOTEBOOK, notebookApi, TOKEN } from './reading-sender.js';

const SOON = { timeout: 20_000, interval: 200 };

describe.each(ENGINES)('the pages of a type that can sync on %s', (engine) => {
  const chronicle = useChronicle(engine, {
    ...REACHES_LOOPBACK,
    'chronicle.plugin.shop.fixed.api_token': TOKEN,
  });
  let admin: Visitor;
  const pageOf = (type) => `/admin/types/${type.tracked.id}`;
  const textOf = async (type) => (await admin.get(pageOf(type))).text;
  const optionsOf = async (type) => (await chronicle.app.catalog.typeById(type.tracked.id)).storedOptions;
  const addType = (api) =>
    chronicle.addType({ plugin: 'Notebook', options: { api_url: api.url, api_token: TOKEN } });
  const save = (type, url, token = '', { plugin = 'Notebook', ...fields } = {}) =>
    admin.post(pageOf(type), {
      name: type.tracked.name,
      plugin,
      [`${plugin}.api_url`]: url,
      [`${plugin}.api_token`]: token,
      ...fields,
    });
  const metricsOf = async (type) => {
    const series = new RegExp(
      `^chronicle_(\\w+)\\{source="shop",type="${type.tracked.name}"(?:,kind="(\\w+)")?\\} (\\S+)$`,
      'gm',
    );
    const lines = [...(await chronicle.api('/metrics')).text.matchAll(series)];
    return Object.fromEntries(lines.map(([, name, kind, value]) => [kind ?? name, Number(value)]));
  };

  beforeAll(async () => {
    chronicle.app.plugins.all.push(NOTEBOOK, { ...NOTEBOOK, id: 'Jotter', options: undefined });
    admin = await chronicle.signIn();
    await admin.get('/admin/');
  });

  it('name a wrong token when it is saved, and ask the sender at no other time', async () => {
    const api = await notebookApi();
    const type = await chronicle.addType({ plugin: 'Notebook' });
    const tried = await save(type, api.url, 'mistyped-token', { action: 'try', payload: '{"id":"a"}' });
    expect([tried.text.includes('would be accepted'), api.requests.length]).toEqual([true, 0]);
    const refused = await save(type, api.url, 'mistyped-token');
    expect(refused.text).toContain('does not accept the api_token');
    expect(tried.html + refused.html).not.toContain('mistyped-token');
    expect(await optionsOf(type)).toEqual({});

    const { html } = await save(type, api.url, TOKEN);
    const { api_token } = await optionsOf(type);
    expect([html.includes(TOKEN), html.includes(api_token), api.requests.length]).toEqual([false, false, 2]);
    await save(type, api.url, '', { 'Notebook.sync_every': 'off' });
    expect(await optionsOf(type)).toEqual({ api_url: api.url, api_token, sync_every: 'off' });
    expect(api.requests).toHaveLength(2);
  });

  it('send a saved token to no other server or plugin', async () => {
    const [api, other] = [await notebookApi(), await notebookApi()];
    const type = await addType(api);
    expect((await save(type, other.url)).text).toContain('Enter the token again');
    expect((await save(type, '')).text).toContain('Enter the token again');
    expect(other.requests).toEqual([]);
    expect((await save(type, `${api.url}/v2`)).text).toContain('Saved the type');
    expect((await save(type, other.url, TOKEN)).text).toContain('Saved the type');
    await save(type, other.url, '', { plugin: 'Jotter' });
    expect(await optionsOf(type)).toEqual({ api_url: other.url });
    expect((await save(type, other.url, TOKEN, { plugin: 'Jotter' })).html).not.toContain('sealed:');
  });

  it('send a token from the settings to no server that is typed', async () => {
    const api = await notebookApi();
    const type = await chronicle.addType({ plugin: 'Notebook', name: 'fixed' });
    expect((await save(type, api.url)).text).toContain('must be set there too');
    expect(api.requests).toEqual([]);
  });

  it('sync on request, show the progress and the result, and audit it', async () => {
    const api = await notebookApi();
    const type = await addType(api);
    let release: () => void;
    api.gate = new Promise((resolve) => {
      release = resolve;
    });
    expect(await textOf(type)).toContain('Last sync None yet');
    await admin.post(`${pageOf(type)}/sync`, { history: 'yes' });
    await expect.poll(() => textOf(type), SOON).toContain('Running Since');
    expect(await metricsOf(type)).toMatchObject({ sync_running: 1 });
    expect((await admin.post(`${pageOf(type)}/sync`)).status).toBe(409);
    release();
    await expect.poll(() => textOf(type), SOON).toMatch(/Last sync .* 1 object read: 1 new, 1 past version/);
    expect(await chronicle.app.listAudit(undefined, 1)).toMatchObject([
      {
        actor: 'admin@example.com',
        action: 'requested sync',
        subject: type.fullName,
        detail: 'with past versions',
      },
    ]);
    expect(await metricsOf(type)).toMatchObject({
      sync_running: 0,
      sync_error: 0,
      read: 1,
      past_versions: 1,
      last_sync_timestamp_seconds: expect.closeTo(Date.now() / 1000, -2),
    });
  });

  it('allow the deletes only that a sync has asked about', async () => {
    const api = await notebookApi([{ id: 'a' }, { id: 'b' }]);
    const type = await addType(api);
    await chronicle.app.syncer.sync(type.tracked);
    expect(await textOf(type)).not.toContain('Sync and allow');
    expect((await admin.post(`${pageOf(type)}/sync`, { deletes: '0' })).status).toBe(409);
    api.notes = [];
    await chronicle.app.syncer.sync(type.tracked);
    expect(await textOf(type)).toContain('Sync and allow 2 deletes');
    expect((await admin.post(`${pageOf(type)}/sync`, { deletes: '1' })).status).toBe(409);
    await admin.post(`${pageOf(type)}/sync`, { deletes: '2' });
    await expect.poll(() => textOf(type), SOON).toContain('2 deleted');
    expect(await chronicle.app.listAudit(undefined, 1)).toMatchObject([{ action: 'allowed deletes' }]);
    expect((await admin.get(type.page())).text).toContain('found that this object was gone');
  });

  it('tell of an error with its remedy, also in the list and the metrics', async () => {
    const api = await notebookApi();
    const type = await addType(api);
    expect((await admin.get('/admin/types')).text).not.toContain('error');
    api.status = 403;
    await type.post({ id: 'a' });
    await expect.poll(() => textOf(type), SOON).toMatch(/A follow-up failed.*more rights.*1 version waiting/);
    expect((await admin.get('/admin/types')).text).toContain(`${type.fullName} follow-up error`);
    await chronicle.app.syncer.sync(type.tracked);
    expect(await textOf(type)).toMatch(/The last sync .*notes answered 403.*more rights/);
    expect((await admin.get('/admin/types')).text).toContain(`${type.fullName} sync error`);
    await expect
      .poll(() => metricsOf(type), SOON)
      .toMatchObject({
        sync_error: 1,
        follow_up_error: 1,
        waiting_follow_ups: 1,
        last_delivery_timestamp_seconds: expect.closeTo(Date.now() / 1000, -2),
      });
    expect(await metricsOf(type)).not.toHaveProperty('last_complete_sync_timestamp_seconds');
  });

  it('say on the timeline which versions a sync found', async () => {
    const api = await notebookApi();
    const type = await addType(api);
    await chronicle.app.syncer.sync(type.tracked);
    await type.post({ id: 'a', text: 'Coffee' });
    const { text } = await admin.get(type.page());
    expect(text.match(/no webhook sent it/g)).toHaveLength(1);
    expect(text).toContain('It may sum up several edits, of which <b>Zoë</b> made the last.');
  });

  it('show no webhook URL for a type that takes none, and put the sync in place of a first sight', async () => {
    const api = await notebookApi();
    const fields = { plugin: 'JsonUrl', name: 'feed', 'JsonUrl.api_token': TOKEN };
    expect((await admin.post('/admin/connect', fields)).text).toContain('api_url');
    expect((await admin.post('/admin/connect', { plugin: 'JsonUrl', name: 'feed' })).text).toContain(
      'Fill in the API URL',
    );
    const { path } = await admin.post('/admin/connect', { ...fields, 'JsonUrl.api_url': api.url });
    await expect.poll(async () => (await admin.get(path)).text, SOON).toContain('content is in');
    const empty = await chronicle.addType({ plugin: 'JsonUrl' });
    for (const each of [path, path.replace('connect', 'types'), empty.path, '/feed/jsonurl'])
      expect((await admin.get(each)).html, each).not.toContain('/webhook/');
    const type = await chronicle.addType({
      plugin: 'JsonUrl',
      options: { api_url: api.url, api_token: TOKEN },
    });
    await chronicle.app.syncer.sync(type.tracked);
    const { text } = await admin.get(type.page('document'));
    expect(text).toContain('A sync with the sender found this object, which existed before');
    expect(text).not.toContain('The sender did not say');
  });
});
