import { describe, expect, it } from 'vitest';
import { minute, useChronicle } from '../support/chronicle.js';
import { ENGINES } from '../support/databases.js';
import { editLines } from './edit-lines.js';

const ms = (at) => Date.parse(minute(at));
const related = (id, name = id) => ({ id, name, description: null, feature_image: null, og_image: null });
const [NEWS, DRINKS, FREE, GOLD] = ['News', 'Drinks', 'Free', 'Gold'].map((name) => related(name));

/** A post's own columns, which are all that its delete is sure to have. */
const columns = (at, fields = {}) => ({
  id: 'a',
  title: 'Tea',
  slug: 'tea',
  html: '<p>Tea</p>',
  status: 'draft',
  visibility: 'public',
  created_at: minute(0),
  updated_at: minute(at),
  ...fields,
});
const newPost = (at, fields = {}) => ({
  ...columns(at),
  tags: [NEWS],
  authors: [related('1', 'Ann')],
  tiers: [FREE, GOLD],
  post_revisions: [{ id: 'r1' }],
  url: '/tea/',
  meta_title: null,
  ...fields,
});
/** A post that was edited was read from the database, and has more than a new one. */
const post = (at, fields = {}) =>
  newPost(at, {
    authors: [{ ...related('1', 'Ann'), roles: [{ name: 'Owner' }] }],
    post_revisions: [{ id: 'r1', author: { id: '1' } }],
    count: { clicks: 0 },
    ...fields,
  });
const member = (at, fields = {}) => ({
  id: 'a',
  email: 'max@example.com',
  subscribed: true,
  created_at: minute(0),
  updated_at: minute(at),
  subscriptions: [],
  ...fields,
});

describe.each(ENGINES)('Ghost on %s', (engine) => {
  const chronicle = useChronicle(engine);

  /** A new type, and a function that sends it an event which was signed at a time. */
  async function connect(kind = 'post') {
    const type = await chronicle.addType({ plugin: 'Ghost' });
    const send = (time, current, previous = {}) =>
      type.post(
        { [kind]: { current, previous } },
        { headers: { 'x-ghost-signature': `sha256=0, t=${time}` } },
      );
    return { type, send };
  }

  it('takes the name of an event where it is sent, and ignores site changes', async () => {
    const type = await chronicle.addType({ plugin: 'Ghost' });
    await type.post({ event: 'post.added', post: { current: post(0), previous: {} } });
    await type.post({
      event: 'post.published',
      post: { current: post(1, { status: 'published' }), previous: {} },
    });
    expect(await editLines(type)).toEqual(['post.added', 'post.published /status draft > published']);
    expect((await type.versions()).map(({ action }) => action)).toEqual(['create', 'update']);
    for (const body of ['', {}, { event: 'site.changed' }]) expect((await type.post(body)).status).toBe(200);
    expect((await type.post({ product: {} })).status).toBe(400);
  });

  it('shows old against new in the first event of an existing post, and marks a missed edit', async () => {
    const { type, send } = await connect();
    await send(ms(1), post(1), { title: 'Te', updated_at: minute(0) });
    await send(ms(3), post(3, { title: 'Sencha' }), { title: 'Teas', updated_at: minute(2) });
    expect(await editLines(type)).toEqual([
      'post.edited /title Te > Tea',
      'post.edited (missed /title Tea > Teas) /title Teas > Sencha',
    ]);
  });

  it.each(['in order', 'reversed'])(
    'dates edits of tags and metadata by their signature, %s',
    async (order) => {
      const { type, send } = await connect();
      const published = { status: 'published' };
      const tagged = { ...published, tags: [NEWS, DRINKS] };
      const events = [
        [ms(0), newPost(0)],
        [ms(1), post(1, published), { status: 'draft', updated_at: minute(0) }],
        [ms(2) + 300, post(1, tagged), { tags: [NEWS] }],
        [ms(3) + 300, post(1, { ...tagged, meta_title: 'M' })],
        [
          ms(3) + 600,
          post(3, { ...tagged, meta_title: 'M', title: 'T' }),
          { title: 'Tea', updated_at: minute(1) },
        ],
      ];
      for (const event of order === 'reversed' ? events.reverse() : events) await send(...event);
      expect(await editLines(type)).toEqual([
        'post.added',
        'post.edited /status draft > published',
        'post.edited /tags/1 +Drinks',
        'post.edited /meta_title null > M',
        'post.edited /title Tea > T',
      ]);
      expect((await type.versions()).map((each) => each.change_date)).toEqual([0, 1, 2, 3, 3].map(minute));
    },
  );

  it.each([
    ['post', 'has counts', 0, newPost(0, { count: { clicks: 0 } }), 'update'],
    ['post', "has its revisions' authors", 0, post(0, { count: undefined }), 'update'],
    ['member', 'was edited before', 0, member(0, { updated_at: '2026-01-15T10:00:02.000Z' }), 'update'],
    ['member', 'is a minute old', 60_000, member(0), 'update'],
    ['member', 'is seconds old', 3000, member(0, { updated_at: '2026-01-15T10:00:01.000Z' }), 'create'],
  ])('knows without old values whether a %s that %s is new', async (kind, _, delay, current, action) => {
    const { type, send } = await connect(kind);
    await send(ms(0) + delay, JSON.parse(JSON.stringify(current)));
    expect(await type.versions()).toMatchObject([{ action }]);
  });

  it('shows one change for a new slug, and none for a delete', async () => {
    const { type, send } = await connect();
    await send(ms(0), newPost(0));
    const edited = post(1, { slug: 'green', url: '/green/', post_revisions: [{ id: 'r1' }, { id: 'r2' }] });
    await send(ms(1), edited, { slug: 'tea', updated_at: minute(0) });
    await send(ms(2), {}, columns(1, { slug: 'green' }));
    expect(await editLines(type)).toEqual(['post.added', 'post.edited /slug tea > green', 'post.deleted']);
  });

  it('keeps the last state of a post that is first seen at its delete', async () => {
    const { type, send } = await connect();
    await send(ms(2), {}, columns(1));
    expect(await type.versions()).toMatchObject([{ action: 'delete', data: columns(1), changes: [] }]);
  });

  it("shows which tags a post has, but not a tag's own edits", async () => {
    const { type, send } = await connect();
    const renamed = related('News', 'Latest');
    await send(ms(0), newPost(0));
    await send(ms(1), post(0, { tags: [DRINKS, renamed] }), { tags: [renamed] });
    await send(ms(2), post(0, { tags: [DRINKS, GOLD] }), { tags: [DRINKS, renamed] });
    expect(await editLines(type)).toEqual([
      'post.added',
      'post.edited /tags/0 +Drinks',
      'post.edited /tags/1 -Latest, /tags/1 +Gold',
    ]);
  });

  it('shows the swap of a tag for one so like it that they are compared field by field', async () => {
    const { type, send } = await connect();
    await send(ms(1), post(0, { tags: [DRINKS] }), { tags: [NEWS] });
    expect((await editLines(type))[0]).toMatch(/News.*Drinks/);
  });

  it("shows a post's tiers only where they were chosen, and never its newsletter or email", async () => {
    const { type, send } = await connect();
    const chosen = (tiers, fields = {}) => post(2, { visibility: 'tiers', tiers, ...fields });
    await send(ms(0), newPost(0));
    await send(ms(1), post(1, { visibility: 'paid', tiers: [GOLD] }), {
      visibility: 'public',
      updated_at: minute(0),
    });
    await send(ms(2), chosen([GOLD]), { visibility: 'paid', updated_at: minute(1) });
    await send(ms(3), chosen([GOLD, NEWS], { newsletter: NEWS, email: { opened_count: 1 } }), {
      tiers: [GOLD],
    });
    expect((await editLines(type)).slice(1)).toEqual([
      'post.edited /visibility public > paid',
      'post.edited /visibility paid > tiers',
      'post.edited /tiers/1 +News',
    ]);
  });

  it("keeps a member's lists through an event that did not load them", async () => {
    const { type, send } = await connect('member');
    const lists = { newsletters: [NEWS], tiers: [GOLD], subscriptions: [{ id: 's1' }] };
    const email = 'm@example.com';
    await send(ms(0), member(0, lists));
    const bare = member(1, { email, subscribed: false, labels: [], email_count: 1 });
    await send(ms(1), bare, { email: 'max@example.com', updated_at: minute(0) });
    await send(ms(2), member(1, { ...lists, email, tiers: [] }));
    expect(await editLines(type)).toEqual([
      'member.added',
      'member.edited /email max@example.com > m@example.com',
      'member.edited /tiers/0 -Gold',
    ]);
  });

  it('records an edit that is undone and made again', async () => {
    const { type, send } = await connect();
    for (const [at, meta_title] of ['A', 'B', 'A'].entries()) await send(ms(at + 1), post(0, { meta_title }));
    expect(await type.versions()).toHaveLength(3);
  });

  describe('after release 0.1.0', () => {
    const stored = (action, event, data, changeDate, kind = 'post') => [
      { objectId: 'a', action, event, data, changeDate, labels: { kind } },
    ];

    it.each([
      ['an addition', newPost(0), {}, stored('create', 'post.added', newPost(0), ms(0))],
      ['an edit of tags', post(1), { tags: [] }, stored('update', 'post.edited', post(1), ms(1))],
      ['an edit of metadata', post(1), {}, stored('create', 'post.added', post(1), ms(1))],
    ])('knows the retry of %s', async (_, current, previous, events) => {
      const { type, send } = await connect();
      await type.record(events);
      expect((await send(ms(0) + 500, current, previous)).body.duplicate).toBe(true);
    });

    it('does not show a list as added that the stored version lacks', async () => {
      const { type, send } = await connect('member');
      await type.record(stored('create', 'member.added', member(0), ms(0), 'member'));
      await send(ms(1), member(1, { email: 'm', labels: [NEWS] }), {
        email: 'max@example.com',
        updated_at: minute(0),
      });
      expect(await editLines(type)).toEqual(['member.added', 'member.edited /email max@example.com > m']);
    });
  });
});
