import { describe } from 'vitest';
import { useDay } from './support/day.js';
import { Ghost } from './support/ghost.js';
import type { Item } from './support/sender.js';

describe("an editor's day in Ghost", () => {
  const ghost = new Ghost();
  const secret = crypto.randomUUID();
  const spec = { source: 'ghost', name: 'content', plugin: 'Ghost', options: { secret } };
  let older: Item, tier: Item, post: Item, drinks: Item, page: Item, member: Item;

  const step = useDay(ghost, spec, async (target_url) => {
    older = await ghost.add('posts', { title: 'Coffee', slug: 'older' });
    drinks = await ghost.add('tags', { name: 'Drinks' });
    await ghost.add('tags', { name: 'Green' });
    tier = (await ghost.list('tiers')).find(({ type }) => type === 'paid');
    const { id: integration_id } = await ghost.add('integrations', { name: 'Chronicle' });
    for (const kind of ['post', 'page', 'tag', 'member']) {
      for (const verb of ['added', 'edited', 'deleted'])
        await ghost.add('webhooks', { event: `${kind}.${verb}`, target_url, secret, integration_id });
    }
  });

  const editPost = (fields, changes) => async () => {
    await ghost.edit('posts', post, fields);
    return [[post.id, `post.edited ${changes}`]];
  };
  const editMember = (fields, changes) => async () => {
    await ghost.edit('members', member, fields);
    return [[member.id, `member.edited ${changes}`]];
  };

  step('retitles a post from before the webhooks', async () => {
    await ghost.edit('posts', older, { title: 'Black coffee' });
    return [[older.id, 'post.edited /title Coffee > Black coffee']];
  });

  step('drafts a post, and at once gives it a meta title', async () => {
    post = await ghost.add('posts', { title: 'Tea', html: '<p>Hello tea</p>' });
    await ghost.edit('posts', post, { meta_title: 'Tea' });
    return [[post.id, 'post.added', 'post.edited /meta_title null > Tea']];
  });

  step(
    'edits the text',
    editPost({ html: '<p>Hello green tea</p>' }, '/html <p>Hello tea</p> > <p>Hello green tea</p>'),
  );

  step('publishes', async () => {
    const { published_at } = await ghost.edit('posts', post, { status: 'published' });
    return [[post.id, `post.edited /status draft > published, /published_at null > ${published_at}`]];
  });

  step('edits only the tags', editPost({ tags: ['News', 'Drinks'] }, '/tags/0 +News, /tags/1 +Drinks'));
  step('edits only the meta title', editPost({ meta_title: 'All tea' }, '/meta_title Tea > All tea'));
  step('edits the slug', editPost({ slug: 'green-tea' }, '/slug tea > green-tea'));

  step('renames a tag, the author and a tier, then features the post', async () => {
    await ghost.edit('tags', drinks, { name: 'Hot drinks' });
    await ghost.edit('users', post.primary_author, { name: 'Ann Lee' });
    await ghost.edit('tiers', tier, { name: 'Gold' });
    await ghost.edit('posts', post, { featured: true });
    return [
      [drinks.id, 'tag.edited /name Drinks > Hot drinks'],
      [post.id, 'post.edited /featured false > true'],
    ];
  });

  step('swaps a tag', editPost({ tags: ['Green', 'Hot drinks'] }, '/tags/0 -News, /tags/0 +Green'));
  step('limits it to paying members', editPost({ visibility: 'paid' }, '/visibility public > paid'));

  step('makes three edits without a pause', async () => {
    for (const fields of [{ title: 'Teas' }, { og_title: 'Teas' }, { custom_excerpt: 'On tea' }])
      await ghost.edit('posts', post, fields);
    const changes = ['/title Tea > Teas', '/og_title null > Teas', '/custom_excerpt null > On tea'];
    return [[post.id, ...changes.map((change) => `post.edited ${change}`)]];
  });

  step('unpublishes', editPost({ status: 'draft' }, '/status published > draft'));

  step('features a post from the list, which sends nothing, and deletes it', async () => {
    await ghost.request('PUT', `/posts/bulk/?filter=id:'${older.id}'`, { bulk: { action: 'feature' } });
    await ghost.remove('posts', older);
    return [[older.id, 'post.deleted (missed /featured false > true)']];
  });

  step('deletes the post and a tag', async () => {
    await ghost.remove('posts', post);
    await ghost.remove('tags', drinks);
    return [
      [post.id, 'post.deleted'],
      [drinks.id, 'tag.deleted'],
    ];
  });

  step('drafts a page, and hides its title', async () => {
    page = await ghost.add('pages', { title: 'Contact' });
    await ghost.edit('pages', page, { show_title_and_feature_image: false });
    return [[page.id, 'page.added', 'page.edited /show_title_and_feature_image true > false']];
  });

  step('adds a member', async () => {
    member = await ghost.add('members', { email: 'max@example.com', name: 'Max' });
    return [[member.id, 'member.added']];
  });

  step('labels the member', editMember({ labels: [{ name: 'VIP' }] }, '/labels/0 +VIP'));
  step('unsubscribes the member', editMember({ newsletters: [] }, '/newsletters/0 -Tea Times'));
  step('adds a note', editMember({ note: 'Likes tea' }, '/note null > Likes tea'));

  step('gives the member a tier', () => editMember({ tiers: [{ id: tier.id }] }, '/tiers/0 +Gold')());

  step('renames the member', editMember({ name: 'Maxine' }, '/name Max > Maxine'));

  step('deletes the member', async () => {
    await ghost.remove('members', member);
    return [[member.id, 'member.deleted']];
  });
});
