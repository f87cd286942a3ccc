import { setTimeout } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { Ghost } from './support/ghost.js';
import type { Item } from './support/sender.js';
import { endsWith, foundBySync, useSyncing } from './support/syncing.js';

const tokenOf = ({ id, secret }) => `${id}:${secret.split(':').at(-1)}`;

describe('a sync with Ghost', () => {
  const ghost = new Ghost();
  const { chronicle, whileStopped } = useSyncing(ghost);
  let type: Awaited<ReturnType<typeof chronicle.addType>>;
  let post: Item, page: Item, tag: Item, member: Item;

  it('brings the content from before the webhooks', async () => {
    tag = await ghost.add('tags', { name: '#internal' });
    post = await ghost.add('posts', { title: 'Tea', html: '<p>Hello</p>', tags: ['News'] });
    page = await ghost.add('pages', { title: 'Contact' });
    member = await ghost.add('members', { email: 'max@example.com', name: 'Max', labels: [{ name: 'VIP' }] });
    const { id: integration_id, api_keys } = await ghost.add('integrations', { name: 'Chronicle' });
    const key = api_keys.find(({ type }) => type === 'admin');
    const secret = crypto.randomUUID();
    const options = {
      secret,
      api_url: ghost.headers.origin,
      api_token: tokenOf(key),
      sync_kinds: 'post, page, tag, member',
    };
    type = await chronicle.addType({ source: 'ghost', name: 'synced', plugin: 'Ghost', options });
    const target_url = `${chronicle.url}/webhook${type.path}`;
    for (const kind of ['post', 'page', 'tag', 'member']) {
      for (const verb of ['added', 'edited', 'deleted'])
        await ghost.add('webhooks', { event: `${kind}.${verb}`, target_url, secret, integration_id });
    }

    // A new site has a post, a page and a tag of its own.
    expect(await foundBySync(type)).toBe('7 new');
    for (const { id } of [post, page, tag, member]) await endsWith(type, id, '(first seen)');
    expect((await type.object(member.id)).text).toContain('VIP');
    expect((await type.object(member.id)).text).not.toContain('unsubscribe');
  });

  it('shows only the edit in a webhook after it, and then finds no change', async () => {
    await setTimeout(1000);
    await ghost.edit('posts', post, { title: 'Green tea' });
    await ghost.edit('pages', page, { title: 'Write' });
    await ghost.edit('tags', tag, { description: 'Ours' });
    await ghost.edit('members', member, { name: 'Maxine' });
    await endsWith(type, post.id, 'post.edited /title Tea > Green tea');
    await endsWith(type, page.id, 'page.edited /title Contact > Write');
    await endsWith(type, tag.id, 'tag.edited /description null > Ours');
    await endsWith(type, member.id, 'member.edited /name Max > Maxine');
    const { id: tier } = (await ghost.list('tiers')).find(({ type }) => type === 'paid');
    await ghost.edit('members', member, { tiers: [{ id: tier }] });
    await endsWith(type, member.id, 'member.edited /tiers/0 +Tea Times');
    for (const [kind, fields] of Object.entries({
      post: { title: 'Coffee', status: 'published', meta_title: 'Beans' },
      page: { title: 'Shop' },
      tag: { name: 'Drinks' },
      member: { email: 'eve@example.com' },
    }))
      await endsWith(type, (await ghost.add(`${kind}s`, fields)).id, `${kind}.added`);

    expect(await foundBySync(type)).toBe('nothing new');
  });

  it('finds what was done while Chronicle was stopped', async () => {
    await whileStopped(async () => {
      await ghost.edit('posts', post, { html: '<p>Hello tea</p>' });
      await ghost.edit('members', member, { labels: [] });
      await ghost.remove('pages', page);
      await ghost.add('tags', { name: 'Black' });
    });

    expect(await foundBySync(type)).toBe('1 new, 2 changed, 1 deleted');
    await endsWith(type, post.id, '/html <p>Hello</p> > <p>Hello tea</p>');
    await endsWith(type, member.id, '/labels/0 -VIP');
    expect((await type.versions(page.id)).at(-1).action).toBe('delete');
  });

  it('deletes nothing with a staff token', async () => {
    const { apiKey } = await ghost.request('GET', '/users/me/token/');
    const options = { api_url: ghost.headers.origin, api_token: tokenOf(apiKey) };
    const staff = await chronicle.addType({ source: 'ghost', name: 'staff', plugin: 'Ghost', options });
    await foundBySync(staff);
    await ghost.remove('tags', tag);

    expect(await foundBySync(staff)).toBe('nothing new');
  });
});
