import { createHmac } from 'node:crypto';
import StoryblokClient from 'storyblok-js-client';
import { describe, expect, it } from 'vitest';
import { minute, useChronicle } from '../support/chronicle.js';
import { ENGINES } from '../support/databases.js';
import { followedUp, REACHES_LOOPBACK, sync } from './stand-in.js';
import { storyblokStandIn, TOKEN } from './storyblok-stand-in.js';

describe.each(ENGINES)('Storyblok on %s', { timeout: 60_000 }, (engine) => {
  const chronicle = useChronicle(engine, REACHES_LOOPBACK);
  const event = (action, user, rest = {}) => ({
    action,
    text: `The user ${user}@example.com ${action} the Story Sencha (sencha)`,
    space_id: 5,
    story_id: 7,
    ...rest,
  });

  async function connect(options = {}) {
    const space = await storyblokStandIn();
    const type = await chronicle.addType({
      plugin: 'Storyblok',
      options: { api_url: space.url, api_token: TOKEN, ...options },
    });
    const send = async (...args) => {
      expect((await type.post(event(...args))).status).toBe(201);
      await followedUp(type);
    };
    const counts = async (history = false) => {
      const result = await chronicle.app.syncer.sync(type.tracked, { history });
      expect(result.error).toBeNull();
      return result.counts;
    };
    return { space, type, send, counts };
  }
  /** A line for each version after the first. */
  const edits = async (type, id = '7') =>
    (await type.versions(id))
      .slice(1)
      .map(({ action, changed_by, changes, gap }) =>
        [
          action,
          changed_by?.split('@')[0],
          gap && '(gap)',
          ...changes.map(({ path, after }) => `${path}=${after}`),
        ]
          .filter(Boolean)
          .join(' '),
      );

  it('checks the signature, and without a token records who did what and fetches nothing', async () => {
    const { space, type } = await connect({ api_token: '', secret: 'shared' });
    const post = async (body, secret = 'shared') => {
      const text = JSON.stringify(body);
      const headers = { 'webhook-signature': createHmac('sha1', secret).update(text).digest('hex') };
      return (await type.post(text, { key: null, headers })).status;
    };
    expect(await post(event('published', 'ada'), 'guess')).toBe(401);
    expect(await post(event('published', 'ada'))).toBe(201);
    expect(await post(event('deleted', 'ada', { story_id: undefined, asset_id: 7 }))).toBe(200);
    expect(await post(event('stage.changed', 'ada'))).toBe(200);
    expect(await post(event('deleted', 'ada', { text: 'The Story The user x@y.z was deleted' }))).toBe(201);
    expect(await type.versions('7')).toMatchObject([
      { action: 'update', event: 'published', changed_by: 'ada@example.com', labels: { space: '5' } },
      { action: 'delete', changed_by: null },
    ]);
    expect((await sync(type)).code).toBe(2);
    expect(space.requests).toEqual([]);
  });

  it("makes the requests that Storyblok's own client makes, at most three a second", async () => {
    const { space, counts } = await connect();
    space.save(7, 4, 'ada');
    const times = [];
    space.answer = () => void times.push(Date.now());
    await counts(true);
    expect(times[3] - times[0]).toBeGreaterThan(800);
    const taken = () =>
      space.requests.splice(0).map(({ method, url, headers }) => {
        url.searchParams.sort();
        return [method, url.href, headers.authorization, headers.accept].join(' ');
      });
    const ours = taken();

    const client = new StoryblokClient({ oauthToken: TOKEN, endpoint: `${space.url}/v1` });
    expect((await client.get('spaces')).data.spaces).toEqual([{ id: 5 }]);
    const list = await client.get('spaces/5/stories', { sort_by: 'created_at:asc', page: 1, per_page: 100 });
    expect(list).toMatchObject({ total: 1, perPage: 100, data: { stories: [{ id: 7 }] } });
    expect((await client.get('spaces/5/stories/7')).data.story.content.price).toBe(4);
    await client.get('spaces/5/story_versions', {
      by_story_id: 7,
      show_content: true,
      page: 1,
      per_page: 25,
    });
    expect(ours).toEqual(taken());

    space.save(8, 4, 'ada');
    expect(await client.getAll('spaces/5/stories', { per_page: 1 })).toMatchObject([{ id: 7 }, { id: 8 }]);
  });

  it('fetches the story after each webhook, and a sync then adds nothing', async () => {
    const { space, type, send, counts } = await connect();
    space.save(7, 4, 'ada');
    await send('saved', 'ada');
    space.save(7, 5, 'bo', { status: 'published' });
    await send('published', 'bo');
    space.stories.get(7).published = false;
    await send('unpublished', 'cy');
    expect(await counts(true)).toMatchObject({ read: 1, added: 0, changed: 0, pastVersions: 0 });
    expect(await edits(type)).toEqual([
      'update bo /published=true /content/price=5',
      'update cy /published=false',
    ]);
    expect((await type.object('7')).text).toMatch(/^(?!.*preview_token).*"price":5/s);
  });

  it.each([
    ['draft', 5],
    ['published', 5],
    ['published', 0],
  ])(
    "does not credit a publisher with another's save (newest version %s, saved %i minutes before)",
    async (status, minutes) => {
      const { space, type, send, counts } = await connect();
      space.save(7, 4, 'ada', { at: minute(0) });
      await counts();
      space.save(7, 5, 'bo', { at: new Date(Date.now() - minutes * 60_000).toISOString() });
      if (status === 'published') space.save(7, 5, 'cy', { status });
      space.stories.get(7).published = true;
      await send('published', 'cy');
      expect(await edits(type)).toEqual(['update cy (gap) /published=true']);
      await counts(true);
      const filled = await edits(type);
      expect(filled.join()).not.toContain('cy /content');
      // A save just before the publish is taken for the same edit, so its gap stays.
      if (minutes > 0) expect(filled).toEqual(['update bo /content/price=5', 'update cy /published=true']);
    },
  );

  it("takes the event's version when the story has been edited since", async () => {
    const { space, type, send } = await connect();
    space.save(7, 4, 'ada');
    await send('saved', 'ada');
    space.save(7, 5, 'bo');
    for (let price = 6; price < 36; price++)
      space.save(7, price, 'cy', { at: new Date(Date.now() + price * 10_000).toISOString() });
    space.stories.get(7).name = 'Matcha';
    await send('saved', 'bo');
    expect(await edits(type)).toEqual(['update bo /content/price=5']);
    expect((await type.versions('7'))[1].version).toBe('2');
  });

  it("brings past versions with their editors, but not a release's", async () => {
    const { space, type, counts } = await connect();
    space.save(7, 4, 'ada', { at: minute(0) });
    space.save(7, 9, 'cy', { at: minute(1) });
    space.versions[0].release_id = 3;
    space.save(7, 5, 'bo', { at: minute(2) });
    await counts(true);
    expect((await type.versions('7'))[0]).toMatchObject({ action: 'create', changed_by: 'ada@example.com' });
    expect(await edits(type)).toEqual(['update bo /content/price=5', 'update']);
    expect(await counts(true)).toMatchObject({ changed: 0, pastVersions: 0 });
  });

  it("finds missed edits and deletes, and spares another space's story and one that it may not read", async () => {
    const { space, type, send, counts } = await connect({ space_id: '5' });
    for (const id of [7, 8, 9]) space.save(id, 4, 'ada', { at: minute(0) });
    space.stories.set(1, { id: 1, is_folder: true, content: null, created_at: minute(0) });
    await send('published', 'ada', { space_id: 6, story_id: 10 });
    expect(await counts()).toMatchObject({ added: 4, deleted: 0 });
    space.save(7, 5, 'bo', { at: minute(1) });
    space.stories.delete(8);
    // The list comes in two pages.
    space.answer = ({ pathname, searchParams }) => {
      searchParams.set('per_page', '2');
      return pathname.endsWith('/9') ? { status: 403 } : undefined;
    };
    expect(await counts()).toMatchObject({ read: 2, changed: 1, deleted: 1 });
    expect(await edits(type)).toEqual(['update /content/price=5']);
    expect((await type.versions('8')).at(-1).action).toBe('delete');
  });

  it('does not take a token that can read no story for an empty space', async () => {
    const { space, type } = await connect();
    space.save(7, 4, 'ada', { at: minute(0) });
    space.answer = ({ pathname }) => (pathname.endsWith('/7') ? { status: 403 } : undefined);
    expect((await chronicle.app.syncer.sync(type.tracked)).error).toContain('may not read any');
  });

  it("leaves a story alone while its webhook's fetch is still to be retried", async () => {
    const { space, type, counts } = await connect();
    space.save(7, 4, 'ada', { at: new Date(Date.now() + 500).toISOString() });
    space.answer = ({ pathname }) => (pathname.endsWith('/story_versions') ? { status: 503 } : undefined);
    await type.post(event('saved', 'ada'));
    expect(await counts()).toMatchObject({ read: 1, changed: 0 });
    space.answer = () => undefined;
    await followedUp(type);
    expect((await type.versions('7')).map(({ data }) => data.content.price)).toEqual([4]);
  });

  const fullPage = Array.from({ length: 25 }, (_, id) => ({ id, created_at: minute(0), content: {} }));
  it.each([
    ['/stories', { headers: { total: 0 }, body: {} }],
    ['/stories', { body: { stories: [] } }],
    ['/stories', { headers: { total: 1 }, body: { stories: [] } }],
    ['/stories/7', { body: { story: { id: 7, created_at: minute(0) } } }],
    ['/story_versions', { body: { story_versions: fullPage } }],
  ])('refuses nonsense from %s (%#)', async (path, reply) => {
    const { space, type } = await connect({ space_id: '5' });
    space.save(7, 4, 'ada');
    space.answer = ({ pathname }) => (pathname.endsWith(path) ? reply : undefined);
    expect(await sync(type, '--history')).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('Storyblok answered without'),
    });
  });

  it('names a wrong token', async () => {
    const { type } = await connect({ api_token: 'wrong', space_id: '5' });
    await expect(chronicle.app.syncer.check(type.tracked)).rejects.toThrow('does not accept the api_token');
  });
});
