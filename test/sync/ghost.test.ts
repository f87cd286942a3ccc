import { createHmac } from 'node:crypto';
import { describe, expect, it } from 'vitest';
import { editLines } from '../plugins/edit-lines.js';
import { minute, useChronicle } from '../support/chronicle.js';
import { ENGINES } from '../support/databases.js';
import { REACHES_LOOPBACK, standIn, sync } from './stand-in.js';

describe.each(ENGINES)('a sync with Ghost on %s', (engine) => {
  const chronicle = useChronicle(engine, REACHES_LOOPBACK);
  const post = (id, title = 'Tea') => ({
    id,
    title,
    updated_at: minute(0),
    tags: [],
    authors: [],
    tiers: [],
  });

  /** The site gives one record a page. */
  async function connect(options = {}) {
    const site = { posts: [post('a'), post('b'), post('c')], pages: [], tags: [], members: [], reply: null };
    const { url, requests } = await standIn(({ url }) => {
      const kind = url.pathname.split('/')[4];
      const page = Number(url.searchParams.get('page'));
      if (!site[kind]) return undefined;
      const pagination = { page, next: page < site[kind].length ? page + 1 : null };
      return { body: site.reply ?? { [kind]: site[kind].slice(page - 1, page), meta: { pagination } } };
    });
    const type = await chronicle.addType({
      plugin: 'Ghost',
      options: { api_url: url, api_token: 'ab12:cd34', ...options },
    });
    expect((await sync(type)).stdout).toContain('3 new');
    return { site, type, requests };
  }

  it('signs its requests, and finds an edit and a delete', async () => {
    const { site, type, requests } = await connect();
    site.posts = [post('a'), post('c', 'Coffee')];

    expect((await sync(type)).stdout).toContain('1 changed, 1 deleted');
    expect((await editLines(type, 'c')).at(-1)).toBe('/title Tea > Coffee');
    const [, signed, signature] = /^Ghost (.+)\.(.+)$/.exec(requests[0].headers.authorization);
    expect(signature).toBe(
      createHmac('sha256', Buffer.from('cd34', 'hex')).update(signed).digest('base64url'),
    );
  });

  it('neither reads nor deletes members unless it is asked to', async () => {
    const { site, type } = await connect();
    site.members = [{ id: 'unread' }];
    await type.post({ member: { current: { id: 'm', name: 'Max' }, previous: {} } });

    expect((await sync(type)).stdout).toContain('3 objects read: nothing new');
  });

  it("keeps a member's subscriptions, and leaves out the link that unsubscribes", async () => {
    const { site, type } = await connect({ sync_kinds: 'post, member' });
    const member = { id: 'm', name: 'Max', subscriptions: [{ id: 's' }] };
    await type.post({ member: { current: member, previous: {} } });
    site.members = [{ ...member, subscriptions: [{ id: 's', tier: {} }], unsubscribe_url: 'key' }];

    expect((await sync(type)).stdout).toContain('4 objects read: nothing new');
  });

  it('deletes nothing with a staff token', async () => {
    const { site, type } = await connect();
    Object.assign(site, { users: [{ id: '1' }], posts: site.posts.slice(1) });

    expect((await sync(type)).stdout).toContain('2 objects read: nothing new');
  });

  it.each([{}, { posts: [] }])('refuses the reply %j', async (reply) => {
    const { site, type } = await connect();
    site.reply = reply;

    expect(await sync(type, '--allow-deletes')).toMatchObject({ code: 2 });
    expect(await type.versions('a')).toHaveLength(1);
  });
});
