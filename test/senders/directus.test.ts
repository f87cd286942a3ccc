import { setTimeout } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { editLine } from '../plugins/edit-lines.js';
import { followedUp } from '../sync/stand-in.js';
import { Directus } from './support/directus.js';
import { endsWith, foundBySync, useSyncing } from './support/syncing.js';

const ANN = 'ann@example.com';
const SYSTEM = {
  directus_fields: null,
  directus_revisions: null,
  directus_activity: null,
  directus_users: null,
};

describe('Directus', () => {
  const directus = new Directus();
  const { chronicle, whileStopped } = useSyncing(directus);
  type Type = Awaited<ReturnType<typeof chronicle.addType>>;
  let type: Type, tokenless: Type;

  const edit = (key, fields) => directus.send('PATCH', `/items/articles/${key}`, fields);
  const history = async (id, of = type) =>
    (await of.versions(id)).map((version) => [editLine(version), version.changed_by]);

  async function addType(name, rules?) {
    const options = rules && {
      api_url: directus.url,
      api_token: await directus.reader({ ...SYSTEM, ...rules }),
    };
    const added = await chronicle.addType({ source: 'directus', name, plugin: 'Directus', options });
    const scope = ['items.create', 'items.update', 'items.delete'];
    const flow = await directus.send('POST', '/flows', {
      name,
      trigger: 'event',
      options: { type: 'action', scope, collections: ['articles', 'notes', 'home'] },
    });
    const operation = await directus.send('POST', '/operations', {
      flow: flow.id,
      key: 'post',
      type: 'request',
      position_x: 20,
      position_y: 1,
      options: {
        method: 'POST',
        url: `${chronicle.url}/webhook${added.path}`,
        headers: [{ header: 'Authorization', value: `Bearer ${chronicle.key}` }],
        body: '{"trigger": {{$trigger}}, "accountability": {{$accountability}}}',
      },
    });
    await directus.send('PATCH', `/flows/${flow.id}`, { operation: operation.id });
    // Directus loads its flows again after it has answered.
    await setTimeout(1000);
    return added;
  }

  it('brings the content from before the Flow, and then its revisions with their editors', async () => {
    const field = (name, type, special?, schema = {}) => ({ field: name, type, meta: { special }, schema });
    const id = field('id', 'integer', undefined, { is_primary_key: true, has_auto_increment: true });
    const collection = (name, fields, meta = {}) =>
      directus.send('POST', '/collections', { collection: name, schema: {}, meta, fields });
    await collection('articles', [
      id,
      field('title', 'string'),
      field('price', 'integer'),
      field('featured', 'boolean', ['cast-boolean'], { default_value: false }),
      field('seo', 'json', ['cast-json']),
      field('date_created', 'timestamp', ['date-created']),
      field('date_updated', 'timestamp', ['date-updated']),
    ]);
    await directus.send('POST', '/fields/articles', field('notes', 'alias', ['o2m'], null));
    const code = field('code', 'uuid', ['uuid'], { is_primary_key: true });
    await collection('notes', [code, field('text', 'string'), field('article', 'integer')], {
      accountability: null,
    });
    await directus.send('POST', '/relations', {
      collection: 'notes',
      field: 'article',
      related_collection: 'articles',
      meta: { one_field: 'notes' },
    });
    await collection('home', [id, field('title', 'string')], { singleton: true });
    await directus.send('POST', '/items/articles', { title: 'Tea', price: 5, seo: { a: 1, b: 2 } });
    await directus.send('POST', '/items/articles', { title: 'Coffee', price: 3 });
    await directus.send('POST', '/items/notes', Array(101).fill({ text: 'Old' }));
    await edit(1, { price: 6 });
    await edit(1, { title: 'Green tea' });
    type = await addType('synced', { articles: null, notes: null, home: null });
    tokenless = await addType('tokenless');

    expect(await foundBySync(type)).toBe('103 new');
    expect(await foundBySync(type, '--history')).toBe('2 past versions');
    expect(await history('articles:1')).toEqual([
      ['', ANN],
      ['/price 5 > 6', ANN],
      ['/title Tea > Green tea', ANN],
    ]);
    expect((await history('articles:2')).map(([, editor]) => editor)).toEqual([ANN]);
  });

  it('completes each webhook and names its editor, and then finds no change', async () => {
    await edit(1, { seo: { a: 1 }, featured: true });
    await endsWith(type, 'articles:1', 'articles.items.update /featured false > true, /seo/b -2');
    const { notes } = await edit(1, { notes: { create: [{ text: 'Hot' }], update: [], delete: [] } });
    await endsWith(type, 'articles:1', `articles.items.update /notes/0 +${notes[0]}`);
    await directus.send('POST', '/items/articles', { title: 'Cocoa' });
    await endsWith(type, 'articles:3', 'articles.items.create');
    await directus.send('PATCH', '/items/home', { title: 'Welcome' });
    await endsWith(type, 'home:1', 'home.items.create');
    await followedUp(type);

    expect((await history('articles:1')).slice(-2).map(([, editor]) => editor)).toEqual([ANN, ANN]);
    expect((await type.object('articles:3')).text).toContain('"featured":false');
    expect(await foundBySync(type, '--history')).toBe('nothing new');
  });

  it('keeps quick edits apart, and the items of a batch', async () => {
    await directus.send('PATCH', '/items/articles', { keys: [3, 2], data: { featured: true } });
    for (const id of ['articles:2', 'articles:3'])
      await endsWith(type, id, 'articles.items.update /featured false > true');
    await edit(2, { price: 4 });
    await endsWith(type, 'articles:2', 'articles.items.update /price 3 > 4');
    await edit(2, { price: 7 });
    await endsWith(type, 'articles:2', 'articles.items.update /price 4 > 7');
    await followedUp(type);

    const changes = ['/featured false > true', '/price 3 > 4', '/price 4 > 7'];
    expect((await history('articles:2')).slice(1)).toEqual(
      changes.map((it) => [`articles.items.update ${it}`, ANN]),
    );
    expect(await foundBySync(type, '--history')).toBe('nothing new');
  });

  it('merges the edits without a token', async () => {
    await edit(3, { title: 'Hot cocoa' });
    await endsWith(tokenless, 'articles:3', 'articles.items.update /title Cocoa > Hot cocoa');
    await endsWith(type, 'articles:3', 'articles.items.update /title Cocoa > Hot cocoa');
    await followedUp(type);
  });

  it('finds what was done while Chronicle was stopped', async () => {
    await whileStopped(async () => {
      await edit(1, { price: 9 });
      await directus.send('DELETE', '/items/articles/2');
      await directus.send('POST', '/items/articles', { title: 'Mate' });
    });

    expect(await foundBySync(type)).toBe('1 new, 1 changed, 1 deleted');
    await endsWith(type, 'articles:1', '/price 6 > 9');
    expect((await type.versions('articles:2')).at(-1).action).toBe('delete');
  });

  it("does not take an item that a permission's rule hides for deleted", async () => {
    const narrow = await addType('narrow', { articles: { featured: { _eq: true } } });
    expect(await foundBySync(narrow)).toBe('2 new');
    await edit(3, { featured: false });
    await endsWith(narrow, 'articles:3', 'articles.items.update /featured true > false');

    expect(await foundBySync(narrow)).toBe('nothing new');
  });
});
