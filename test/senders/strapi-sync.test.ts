import { describe, expect, it } from 'vitest';
import type { Item } from './support/sender.js';
import { Strapi } from './support/strapi.js';
import { endsWith, foundBySync, useSyncing } from './support/syncing.js';

describe('a sync with Strapi', () => {
  const strapi = new Strapi();
  const { chronicle, whileStopped } = useSyncing(strapi);
  let type: Awaited<ReturnType<typeof chronicle.addType>>;
  let bob: Item, green: Item, file: Item, article: Item;

  const links = ({ documentId }) => ({ set: [{ documentId }] });
  const body = (words) => [
    { __component: 'parts.paragraph', text: 'Boil the water' },
    { __component: 'parts.quote', words, by: links(bob) },
  ];
  const edit = (fields, query = '') =>
    strapi.manage('PUT', 'article', `/${article.documentId}${query}`, fields);
  const editHome = (title, locale) =>
    strapi.request('PUT', `/content-manager/single-types/api::home.home?locale=${locale}`, { title });
  async function upload(name) {
    const form = new FormData();
    form.append('files', new Blob(['Tea']), name);
    return (await strapi.request('POST', '/upload', form))[0];
  }
  async function addType(name, models) {
    const permissions = [
      ...models.map((model) => `api::${model}.${model}.find`),
      'plugin::upload.content-api.find',
      'plugin::i18n.locales.listLocales',
      'plugin::content-type-builder.content-types.getContentTypes',
      'plugin::content-type-builder.components.getComponents',
    ];
    const token = { name, type: 'custom', lifespan: null, permissions };
    const { data } = await strapi.request('POST', '/admin/api-tokens', token);
    const options = { api_url: strapi.url, api_token: data.accessKey };
    const added = await chronicle.addType({ source: 'strapi', name, plugin: 'Strapi', options });
    await strapi.request('POST', '/admin/webhooks', {
      name,
      url: `${chronicle.url}/webhook${added.path}`,
      headers: { Authorization: `Bearer ${chronicle.key}` },
      events: [
        'entry.create',
        'entry.update',
        'entry.delete',
        'entry.publish',
        'media.create',
        'media.update',
      ],
    });
    return added;
  }

  it('brings the content from before the webhooks', async () => {
    await strapi.request('POST', '/i18n/locales', { code: 'fr', name: 'French', isDefault: false });
    bob = await strapi.manage('POST', 'author', '', { name: 'Bob' });
    green = await strapi.manage('POST', 'tag', '/actions/publish', { name: 'Green' });
    file = await upload('menu.txt');
    article = await strapi.manage('POST', 'article', '', {
      title: 'Tea',
      video: { id: 7 },
      seo: { metaTitle: 'Tea' },
      body: body('Drink it hot'),
      author: links(bob),
      tags: links(green),
      cover: file.id,
    });
    await edit({ title: 'Thé' }, '?locale=fr');
    await editHome('Welcome', 'en');
    await editHome('Bienvenue', 'fr');
    type = await addType('synced', ['article', 'author', 'tag', 'home']);

    expect(await foundBySync(type)).toBe('7 new');
    for (const id of [bob.documentId, file.documentId, `${article.documentId}:fr`])
      await endsWith(type, id, '(first seen)');
  });

  it('shows only the edit in a webhook after it, and then finds no change', async () => {
    const id = `${article.documentId}:en`;
    await edit({ title: 'Sencha' });
    await endsWith(type, id, 'entry.update /title Tea > Sencha');
    await strapi.manage('POST', 'article', `/${article.documentId}/actions/publish`, {});
    await endsWith(type, id, 'entry.publish');
    const { data: home } = await editHome('Hello', 'en');
    await endsWith(type, `${home.documentId}:en`, 'entry.update /title Welcome > Hello');
    const form = new FormData();
    form.append('fileInfo', '{"caption":"Menu"}');
    await strapi.request('POST', `/upload?id=${file.id}`, form);
    await endsWith(type, file.documentId, 'media.update /caption null > Menu');
    await endsWith(type, (await upload('prices.txt')).documentId, 'media.create');

    expect(await foundBySync(type)).toBe('nothing new');
  });

  it('finds what was done while Chronicle was stopped', async () => {
    const black = await strapi.manage('POST', 'tag', '', { name: 'Black' });
    await endsWith(type, black.documentId, 'entry.create');
    await whileStopped(async () => {
      await edit({ body: body('Drink it cold') });
      await strapi.manage('DELETE', 'tag', `/${black.documentId}`);
      await strapi.manage('POST', 'author', '', { name: 'Eve' });
    });

    expect(await foundBySync(type)).toBe('1 new, 1 changed, 1 deleted');
    await endsWith(type, `${article.documentId}:en`, '/body/1/words Drink it hot > Drink it cold');
    expect((await type.versions(black.documentId)).at(-1).action).toBe('delete');
  });

  it('leaves alone the entries and relations that the token may not read', async () => {
    const narrow = await addType('narrow', ['article']);
    await foundBySync(narrow);
    await edit({ title: 'Matcha' });
    await strapi.manage('PUT', 'author', `/${bob.documentId}`, { name: 'Robert' });
    await endsWith(narrow, `${article.documentId}:en`, 'entry.update /title Sencha > Matcha');
    await endsWith(narrow, bob.documentId, 'entry.update (first seen)');

    expect(await foundBySync(narrow)).toBe('nothing new');
  });
});
