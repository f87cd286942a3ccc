import { describe, expect, it } from 'vitest';
import { editLines } from '../plugins/edit-lines.js';
import { minute, useChronicle } from '../support/chronicle.js';
import { ENGINES } from '../support/databases.js';
import { REACHES_LOOPBACK, standIn, sync } from './stand-in.js';

const by = { type: 'relation', target: 'api::author.author' };
const model = (name, attributes) => ({
  uid: `api::${name}.${name}`,
  schema: { kind: 'collectionType', pluralName: `${name}s`, draftAndPublish: true, attributes },
});
const DEFINITIONS = {
  '/api/content-type-builder/content-types': [
    model('article', { body: { type: 'dynamiczone', components: ['parts.quote'] } }),
    model('author', {}),
  ],
  '/api/content-type-builder/components': [
    { uid: 'parts.quote', schema: { attributes: { by, photo: { type: 'media' } } } },
  ],
};

describe.each(ENGINES)('a sync with Strapi on %s', (engine) => {
  const chronicle = useChronicle(engine, REACHES_LOOPBACK);
  const article = (id, fields = {}) => ({
    id,
    documentId: `d${id}`,
    title: 'Tea',
    createdAt: minute(0),
    updatedAt: minute(0),
    publishedAt: null,
    locale: 'en',
    body: [{ __component: 'parts.quote', id: 1, photo: null }],
    ...fields,
  });

  /** The token may read articles only, which come one a page. */
  async function connect() {
    const site = { articles: [article(1), article(2), article(3)], reply: null };
    const { url, requests } = await standIn(({ url }) => {
      if (DEFINITIONS[url.pathname]) return { body: { data: DEFINITIONS[url.pathname] } };
      if (url.pathname !== '/api/articles') return { status: 403 };
      const after = Number(url.searchParams.get('filters[id][$gt]'));
      return { body: site.reply ?? { data: site.articles.filter(({ id }) => id > after).slice(0, 1) } };
    });
    const type = await chronicle.addType({ plugin: 'Strapi', options: { api_url: url, api_token: 'token' } });
    expect((await sync(type)).stdout).toContain('3 new');
    return { site, type, requests };
  }

  it("asks for every locale's drafts with their components, and finds an edit and a delete", async () => {
    const { site, type, requests } = await connect();
    site.articles = [article(1), article(3, { title: 'Coffee' })];

    expect((await sync(type)).stdout).toContain('1 changed, 1 deleted');
    expect((await editLines(type, 'd3:en')).at(-1)).toBe('/title Tea > Coffee');
    const { url } = requests.find(({ url }) => url.searchParams.has('sort'));
    expect(Object.fromEntries(url.searchParams)).toMatchObject({
      status: 'draft',
      locale: '*',
      'populate[body][on][parts.quote][populate][photo]': 'true',
    });
  });

  it("leaves alone what the token may not read, and Strapi 4's entries", async () => {
    const { type } = await connect();
    const bob = { id: 1, documentId: 'bob', name: 'Bob' };
    const body = [{ __component: 'parts.quote', id: 1, photo: null, by: bob }];
    for (const event of [
      { event: 'entry.update', model: 'article', entry: article(1, { updatedAt: minute(1), body }) },
      { event: 'entry.create', model: 'author', entry: bob },
      { event: 'entry.create', model: 'article', entry: { id: 9, title: 'Old' } },
      { event: 'media.create', media: { id: 1, documentId: 'file' } },
    ])
      expect((await type.post(event)).status).toBe(201);

    expect((await sync(type)).stdout).toContain('3 objects read: nothing new');
  });

  it.each([
    ['no list', {}],
    ['the same page again', { data: [article(1)] }],
    ["Strapi 4's shape", { data: [{ id: 1, attributes: {} }] }],
    ['published entries', { data: [article(1, { title: 'Live', publishedAt: minute(1) })] }],
  ])('refuses a reply with %s', async (_, reply) => {
    const { site, type } = await connect();
    site.reply = reply;

    expect(await sync(type, '--allow-deletes')).toMatchObject({ code: 2 });
    for (const id of ['d1:en', 'd2:en']) expect(await type.versions(id)).toHaveLength(1);
  });
});
