import { buildClient } from '@datocms/cma-client';
import { describe, expect, it } from 'vitest';
import { minute, useChronicle } from '../support/chronicle.js';
import { ENGINES } from '../support/databases.js';
import { datoCmsStandIn, TOKEN } from './datocms-stand-in.js';
import { followedUp, REACHES_LOOPBACK, sync } from './stand-in.js';

describe.each(ENGINES)('reading from DatoCMS, on %s', { timeout: 60_000 }, (engine) => {
  const chronicle = useChronicle(engine, REACHES_LOOPBACK);

  async function connect(options = {}) {
    const dato = await datoCmsStandIn();
    const type = await chronicle.addType({
      plugin: 'DatoCMS',
      options: {
        api_url: dato.url,
        api_token: TOKEN,
        separate_kinds: 'yes',
        separate_environments: 'yes',
        ...options,
      },
    });
    const send = async (event, at, entity, rest = {}) => {
      const reply = await type.post({
        environment: 'main',
        is_environment_primary: true,
        event_triggered_at: minute(at),
        entity_type: entity.type,
        event_type: event,
        entity,
        related_entities: dato.models,
        ...rest,
      });
      expect(reply.status).toBe(201);
    };
    const counts = async (history = false) => {
      const result = await chronicle.app.syncer.sync(type.tracked, { history });
      expect(result.error).toBeNull();
      return result.counts;
    };
    return { dato, type, send, counts };
  }
  const story = async (type, id) =>
    (await type.versions(id)).map(({ action, changed_by, changes }) =>
      [action, changed_by, ...(action === 'update' ? changes.map(({ path }) => path) : [])]
        .filter(Boolean)
        .join(' '),
    );

  it("makes the requests that DatoCMS's own client makes", async () => {
    const { dato, type, send, counts } = await connect();
    for (const [at, editor] of ['user', 'sso_user', 'access_token', 'account'].entries())
      dato.save('7', at, at, editor);
    await send('update', 3, dato.records.get('7'));
    await followedUp(type);
    await counts(true);
    const taken = () =>
      new Set(
        dato.requests.splice(0).map(({ method, url, headers }) => {
          url.searchParams.sort();
          const sent = ['authorization', 'accept', 'x-api-version', 'x-environment'].map(
            (name) => headers[name],
          );
          return [method, url.href, ...sent].join(' ');
        }),
      );
    const ours = taken();

    const project = buildClient({ apiToken: TOKEN, baseUrl: dato.url });
    const main = buildClient({ apiToken: TOKEN, baseUrl: dato.url, environment: 'main' });
    const page = { offset: 0, limit: 30 };
    const records = (model) =>
      main.items.list({
        filter: { type: model },
        nested: true,
        version: 'current',
        order_by: 'id_ASC',
        page,
      });
    expect(await project.environments.list()).toMatchObject([{}, { id: 'main', meta: { primary: true } }]);
    expect(await main.itemTypes.list()).toMatchObject([{ api_key: 'tea' }, { modular_block: true }, {}]);
    expect(await records('1')).toMatchObject([{ id: '7', price: 3, item_type: { id: '1' } }]);
    expect(await records('3')).toEqual([]);
    expect(await main.uploads.list({ page: { offset: 0, limit: 100 } })).toMatchObject([
      { filename: 'leaf.png' },
    ]);
    expect(await main.itemVersions.list('7', { nested: true, page })).toHaveLength(4);
    expect(await main.itemVersions.find('v4')).toMatchObject({ editor: { type: 'account', id: '1' } });
    expect(await project.users.find('1')).toMatchObject({ full_name: 'Ada Ash' });
    expect(await project.ssoUsers.find('1')).toMatchObject({ username: 'bo@example.com' });
    expect(await project.accessTokens.find('1')).toMatchObject({ name: 'Importer' });
    await project.site.find({ include: 'account' });
    expect(ours).toEqual(taken());

    const paged = [];
    for await (const version of main.itemVersions.listPagedIterator('7', {}, { perPage: 3 }))
      paged.push(version);
    expect(paged.map(({ id }) => id)).toEqual(['v4', 'v3', 'v2', 'v1']);
  });

  it('brings drafts, models and uploads over several pages, and then what was missed', async () => {
    const { dato, type, counts } = await connect();
    for (let id = 1; id <= 31; id++) dato.save(String(id), 0, 4);
    expect(await counts()).toMatchObject({ read: 35, added: 35 });
    expect(await type.versions('upload:1')).toHaveLength(1);
    expect(await type.versions('31')).toMatchObject([{ labels: { environment: 'main', model: 'tea' } }]);

    dato.save('1', 5, 6);
    dato.records.delete('2');
    dato.models.splice(1, 1);
    expect(await counts()).toMatchObject({ added: 0, changed: 1, deleted: 2 });
    expect((await story(type, '1')).at(-1)).toBe('update /attributes/price');
    expect((await story(type, 'item_type:2')).at(-1)).toBe('delete');
  });

  it('brings past versions with every kind of editor', async () => {
    const { dato, type, counts } = await connect();
    for (const [at, editor] of ['user', 'sso_user', 'access_token', 'account', 'organization'].entries())
      dato.save('7', at, at, editor);
    dato.save('8', 0, 1);
    dato.save('8', 1, 2);
    dato.versions.splice(-2, 1);
    await counts(true);
    expect(await story(type, '7')).toEqual([
      'create Ada Ash',
      'update bo@example.com /attributes/price',
      'update Importer /attributes/price',
      'update Cy Cole /attributes/price',
      'update organization:1 /attributes/price',
      'update',
    ]);
    // Its first version has expired.
    expect((await type.versions('8'))[0].action).toBe('update');
    expect(await counts(true)).toMatchObject({ changed: 0, pastVersions: 0 });
  });

  it('names who saved, but nobody for a publish, a schedule or a delete, and a sync adds nothing', async () => {
    const { dato, type, send, counts } = await connect();
    await send('create', 0, dato.save('7', 0, 4));
    await send('update', 1, dato.save('7', 1, 5, 'account'));
    await send('publish', 1, dato.setMeta('7', { status: 'published' }));
    await send('update', 3, dato.setMeta('7', { unpublishing_scheduled_at: minute(99) }));
    await send('delete', 4, dato.save('8', 4, 1));
    dato.records.delete('8');
    for (const entity of [...dato.models, ...dato.uploads]) await send('create', 0, entity);
    await followedUp(type);
    expect(await counts(true)).toMatchObject({ read: 5, added: 0, changed: 0, deleted: 0, pastVersions: 0 });
    expect(await story(type, '7')).toEqual([
      'create Ada Ash',
      'update Cy Cole /attributes/price',
      'update /meta/status',
      'update /meta/unpublishing_scheduled_at',
    ]);
    expect(await story(type, '8')).toEqual(['delete']);
  });

  it.each([401, 403])(
    "asks a sandbox for its version, and keeps the editor's id after a %i",
    async (status) => {
      const { dato, type, send } = await connect();
      dato.answer = ({ pathname }) => (pathname === '/users/1' ? { status } : undefined);
      await send('create', 0, dato.save('7', 0, 4), {
        environment: 'staging',
        is_environment_primary: false,
      });
      await followedUp(type);
      expect(dato.requests[0].headers['x-environment']).toBe('staging');
      expect(await story(type, '7:staging')).toEqual(['create user:1']);
    },
  );

  it('matches a webhook without nested blocks or separate kinds', async () => {
    const { dato, send, counts } = await connect({ blocks_as_ids: 'yes', separate_kinds: 'no' });
    const record = dato.save('1', 0, 4);
    await send('create', 0, { ...record, attributes: { ...record.attributes, notes: ['b1'] } });
    await send('create', 0, dato.models[2]);
    expect(await counts(true)).toMatchObject({ read: 3, added: 1, changed: 0, pastVersions: 0 });
  });

  it('deletes nothing of a sandbox, under another form of id, or of a list that came back empty', async () => {
    const { dato, send, counts } = await connect();
    const record = dato.save('7', 0, 4);
    await send('publish', 0, record, { environment: 'staging', is_environment_primary: false });
    await send('publish', 0, record, { is_environment_primary: undefined });
    await send('publish', 0, { ...record, id: '8' }, { environment: undefined });
    await send('publish', 0, dato.save('9', 0, 4, 'user', '3'));
    await send('create', 0, dato.uploads.pop());
    dato.records.delete('9');
    expect(await counts()).toMatchObject({ deleted: 0, heldBack: 0 });
    dato.models.pop();
    expect(await counts()).toMatchObject({ deleted: 2 });
  });

  it.each([
    {},
    { data: [] },
    { data: [], meta: { total_count: 1 } },
    { data: [{ id: '7' }], meta: { total_count: 1 } },
  ])('refuses the listing %j', async (body) => {
    const { dato, type } = await connect();
    dato.answer = ({ pathname }) => (pathname === '/items' ? { body } : undefined);
    expect(await sync(type)).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('DatoCMS answered without'),
    });
  });

  it('does not undo a fresh webhook with what a lagging API still says', async () => {
    const { dato, send, counts } = await connect();
    const older = dato.save('7', 0, 10);
    const newer = { ...older, attributes: { ...older.attributes, price: 20 } };
    await send('publish', 0, newer, { event_triggered_at: new Date().toISOString() });
    expect(await counts()).toMatchObject({ changed: 0 });
  });

  it('names a wrong token', async () => {
    const { type } = await connect({ api_token: 'wrong' });
    await expect(chronicle.app.syncer.check(type.tracked)).rejects.toThrow('does not accept the api_token');
  });
});
