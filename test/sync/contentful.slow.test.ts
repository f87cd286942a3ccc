import { createClient } from 'contentful-management';
import { describe, expect, it } from 'vitest';
import { minute, useChronicle } from '../support/chronicle.js';
import { ENGINES } from '../support/databases.js';
import { contentfulStandIn, link, TOKEN } from './contentful-stand-in.js';
import { followedUp, REACHES_LOOPBACK, sync } from './stand-in.js';

describe.each(ENGINES)('reading from Contentful, on %s', { timeout: 60_000 }, (engine) => {
  const chronicle = useChronicle(engine, REACHES_LOOPBACK);

  async function connect(options = {}) {
    const space = await contentfulStandIn(options.environment);
    const type = await chronicle.addType({
      plugin: 'Contentful',
      options: { api_url: space.url, api_token: TOKEN, ...options },
    });
    const send = async (event, body) => {
      const topic = `ContentManagement.${body.sys.type.replace('Deleted', '')}.${event}`;
      expect((await type.post(body, { headers: { 'x-contentful-topic': topic } })).status).toBe(201);
    };
    const counts = async (history = false) => {
      const result = await chronicle.app.syncer.sync(type.tracked, { history });
      expect(result.error).toBeNull();
      return result.counts;
    };
    return { space, type, send, counts };
  }
  const editors = async (type, id) => (await type.versions(id)).map(({ changed_by }) => changed_by);

  it("makes the requests that Contentful's own client makes", async () => {
    const { space, counts } = await connect();
    space.save('e', 0, 4);
    space.publish('e', 1, 'u1');
    await counts(true);
    const taken = () =>
      new Set(
        space.requests.splice(0).map(({ method, url, headers }) => {
          url.searchParams.sort();
          return [method, url.href, headers.authorization].join(' ');
        }),
      );
    const ours = taken();

    const { host } = new URL(space.url);
    const client = createClient(
      { accessToken: TOKEN, host, hostUpload: host, insecure: true, proxy: false, retryOnError: false },
      { type: 'plain', defaults: { spaceId: 's1', environmentId: 'master' } },
    );
    const page = { skip: 0, limit: 50 };
    const query = { ...page, order: 'sys.id' };
    expect((await client.space.getMany({ query: { limit: 2 } })).items).toHaveLength(1);
    expect((await client.contentType.getMany({ query })).total).toBe(2);
    expect((await client.entry.getMany({ query })).items).toMatchObject([{ fields: { price: { en: 4 } } }]);
    expect((await client.asset.getMany({ query })).total).toBe(1);
    expect((await client.snapshot.getManyForEntry({ entryId: 'e', query: page })).items).toHaveLength(1);
    for (const contentTypeId of ['tea', 'shop'])
      await client.snapshot.getManyForContentType({ contentTypeId, query: page });
    expect(await client.user.getForSpace({ userId: 'u1' })).toMatchObject({ firstName: 'Ada' });
    expect(ours).toEqual(taken());
  });

  it('brings entries, assets and content types over several pages, and then what was missed', async () => {
    const { space, type, counts } = await connect();
    for (let id = 0; id < 51; id++) space.save(`e${id}`, 0, 4);
    expect(await counts()).toMatchObject({ read: 54, added: 54 });
    expect(await type.versions('asset:a')).toHaveLength(1);

    space.save('e50', 5, 6);
    space.entries.delete('e2');
    space.content_types.delete('shop');
    expect(await counts()).toMatchObject({ added: 0, changed: 1, deleted: 2 });
    expect((await type.versions('e50'))[1]).toMatchObject({
      changed_by: null,
      changes: [{ path: '/fields/price/en' }],
    });
    expect((await type.versions('content_type:shop'))[1].action).toBe('delete');
  });

  it('brings snapshots with their publishers, and shows no change of the tags that they lack', async () => {
    const { space, type, counts } = await connect();
    for (let at = 0; at < 51; at++) {
      space.save('e', at, at);
      space.publish('e', at, at === 0 ? 'gone' : 'u2');
    }
    space.save('e', 60, 99);
    expect(await counts(true)).toMatchObject({ pastVersions: 51 });
    const versions = await type.versions('e');
    expect(versions.map(({ changed_by }) => changed_by)).toEqual([
      'gone',
      ...Array(50).fill('bo@example.com'),
      null,
    ]);
    expect(versions.at(-1).changes).toMatchObject([{ path: '/fields/price/en', before: 50, after: 99 }]);
  });

  it('turns ids into names, and a sync after the webhooks adds nothing', async () => {
    const { space, type, send, counts } = await connect();
    await send('create', space.save('e', 0, 4));
    await send('save', space.save('e', 1, 5, 'gone'));
    await send('publish', space.publish('e', 2, 'u2'));
    const { updatedBy, fieldStatus, ...sys } = space.save('e', 3, 5).sys;
    await send('unpublish', { sys: { ...sys, type: 'DeletedEntry', deletedAt: minute(3) } });
    for (const each of [...space.assets.values(), ...space.content_types.values()]) await send('save', each);
    await followedUp(type);
    expect(await counts(true)).toMatchObject({ read: 4, added: 0, changed: 0, deleted: 0, pastVersions: 0 });
    expect(await editors(type, 'e')).toEqual(['Ada Ash', 'gone', 'bo@example.com', null]);
  });

  it("reads a sandbox under its webhooks' ids, and asks it for no snapshots", async () => {
    const { space, send, counts } = await connect({ environment: 'staging' });
    await send('save', space.save('e', 0, 4));
    expect(await counts(true)).toMatchObject({ read: 4, added: 3, changed: 0, deleted: 0 });
  });

  it('deletes nothing of another space or environment, or of a list that came back empty', async () => {
    const { space, send, counts } = await connect();
    const entry = space.save('e', 0, 4);
    await send('save', { ...entry, sys: { ...entry.sys, environment: link('Environment', 'staging') } });
    await send('save', { ...entry, sys: { ...entry.sys, id: 'f', space: link('Space', 's2') } });
    await send('save', space.save('g', 0, 4, 'u1', 'shop'));
    await send('save', space.assets.get('a'));
    space.entries.delete('g');
    space.assets.clear();
    expect(await counts()).toMatchObject({ deleted: 0, heldBack: 0 });
    space.content_types.delete('shop');
    expect(await counts()).toMatchObject({ deleted: 2 });
  });

  it.each([
    {},
    { items: [] },
    { items: [], total: 1 },
    { items: [{}], total: 1 },
    { items: [{ sys: { id: 'e' } }] },
    { items: [{ sys: { id: 'e' } }], total: 1000 },
  ])('refuses the listing %j', async (body) => {
    const { space, type } = await connect();
    space.answer = ({ pathname }) => (pathname.endsWith('/entries') ? { body } : undefined);
    expect(await sync(type)).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('Contentful answered without'),
    });
  });

  it.each([
    [{ api_token: 'wrong' }, 'does not accept the api_token'],
    [{}, 'Set the option space_id'],
    [{ space_id: 's3' }, '/spaces/s3/environments/master/content_types answered 404'],
  ])('names what is wrong with %j, for a user of two spaces', async (options, cause) => {
    const { space, type } = await connect(options);
    space.spaces.push('s2');
    await expect(chronicle.app.syncer.check(type.tracked)).rejects.toThrow(cause);
  });
});
