import { describe } from 'vitest';
import { useDay } from './support/day.js';
import type { Item } from './support/sender.js';
import { Strapi } from './support/strapi.js';

const EVENTS = [
  ...['create', 'update', 'delete', 'publish', 'unpublish', 'draft-discard'].map((verb) => `entry.${verb}`),
  ...['create', 'update', 'delete'].map((verb) => `media.${verb}`),
];

describe("an editor's day in Strapi", () => {
  const strapi = new Strapi();
  let bob: Item, eve: Item, green: Item, black: Item, file: Item, article: Item;

  const step = useDay(strapi, { source: 'strapi', name: 'content', plugin: 'Strapi' }, async (url, key) => {
    await strapi.request('POST', '/i18n/locales', { code: 'fr', name: 'French', isDefault: false });
    eve = await strapi.manage('POST', 'author', '', { name: 'Eve' });
    green = await strapi.manage('POST', 'tag', '/actions/publish', { name: 'Green' });
    black = await strapi.manage('POST', 'tag', '', { name: 'Black' });
    const headers = { Authorization: `Bearer ${key}` };
    const { data } = await strapi.request('POST', '/admin/webhooks', {
      name: 'Chronicle',
      url,
      headers,
      events: EVENTS,
    });
    await strapi.request('POST', `/admin/webhooks/${data.id}/trigger`);
  });

  const links = (...entries) => ({ set: entries.map(({ documentId }) => ({ documentId })) });
  const paragraph = (text) => ({ __component: 'parts.paragraph', text });
  const quote = () => ({ __component: 'parts.quote', words: 'Drink it hot', by: links(bob) });
  /** Sends a request about the article, which should add these lines to its English history. */
  async function send(method, path, body, ...lines) {
    await strapi.manage(method, 'article', `/${article.documentId}${path}`, body);
    return [[`${article.documentId}:en`, ...lines]];
  }
  const edit = (fields, changes) => send('PUT', '', fields, `entry.update ${changes}`);
  const publish = () => send('POST', '/actions/publish', {}, 'entry.update', 'entry.publish');
  const form = (name, ...value) => {
    const data = new FormData();
    data.append(name, ...value);
    return data;
  };

  step('drafts an author, and uploads a file', async () => {
    bob = await strapi.manage('POST', 'author', '', { name: 'Bob' });
    [file] = await strapi.request('POST', '/upload', form('files', new Blob(['Tea']), 'menu.txt'));
    return [
      [bob.documentId, 'entry.create'],
      [file.documentId, 'media.create'],
    ];
  });

  step('drafts an article', async () => {
    article = await strapi.manage('POST', 'article', '', {
      title: 'Tea',
      video: { id: 'AAA' },
      seo: { metaTitle: 'Tea' },
      body: [paragraph('Boil the water'), quote(), paragraph('Pour it')],
      author: links(bob),
      tags: links(green, black),
      cover: file.id,
    });
    return [[`${article.documentId}:en`, 'entry.create']];
  });

  step('edits the title', () => edit({ title: 'Green tea' }, '/title Tea > Green tea'));
  step('edits the id in a JSON field', () => edit({ video: { id: 'BBB' } }, '/video/id AAA > BBB'));
  step('makes that id a number', () => edit({ video: { id: 7 } }, '/video/id BBB > 7'));
  step('edits that number', () => edit({ video: { id: 8 } }, '/video/id 7 > 8'));
  step('publishes, while the author and a tag are drafts', publish);
  step('edits the title again', () => edit({ title: 'Sencha' }, '/title Green tea > Sencha'));

  step('renames the author and captions the file, then edits a component', async () => {
    await strapi.manage('PUT', 'author', `/${bob.documentId}`, { name: 'Robert' });
    await strapi.request('POST', `/upload?id=${file.id}`, form('fileInfo', '{"caption":"Menu"}'));
    return [
      [bob.documentId, 'entry.update /name Bob > Robert'],
      [file.documentId, 'media.update /caption null > Menu'],
      ...(await edit({ seo: { metaTitle: 'Sencha' } }, '/seo/metaTitle Tea > Sencha')),
    ];
  });

  step('edits a paragraph, and Strapi renumbers them all', () =>
    edit(
      { body: [paragraph('Boil the fresh water'), quote(), paragraph('Pour it')] },
      '/body/0/text Boil the water > Boil the fresh water',
    ),
  );

  step('picks another author', () =>
    edit(
      { author: links(eve) },
      `/author/documentId ${bob.documentId} > ${eve.documentId}, /author/name Robert > Eve`,
    ),
  );

  step('removes a tag', () => edit({ tags: links(green) }, '/tags/1 -Black'));

  step('publishes both authors, then the article', async () => {
    const documentIds = [bob.documentId, eve.documentId];
    await strapi.manage('POST', 'author', '/actions/bulkPublish', { documentIds });
    return [
      [bob.documentId, 'entry.publish'],
      [eve.documentId, 'entry.publish (first seen)'],
      ...(await publish()),
    ];
  });

  step('translates the article', async () => {
    await strapi.manage('PUT', 'article', `/${article.documentId}?locale=fr`, { title: 'Thé vert' });
    return [[`${article.documentId}:fr`, 'entry.create']];
  });

  step('edits the draft', () => edit({ title: 'Matcha' }, '/title Sencha > Matcha'));
  step('discards it', () =>
    send('POST', '/actions/discard', {}, 'entry.draft-discard /title Matcha > Sencha'),
  );
  step('edits the new draft', () => edit({ title: 'Bancha' }, '/title Sencha > Bancha'));
  step('unpublishes', () => send('POST', '/actions/unpublish', {}, 'entry.unpublish'));
  step('deletes the article', () => send('DELETE', '?locale=en', undefined, 'entry.delete'));

  step('deletes the file, and a published author, whose two copies each send a delete', async () => {
    await strapi.request('DELETE', `/upload/files/${file.id}`);
    await strapi.manage('DELETE', 'author', `/${bob.documentId}`);
    return [
      [file.documentId, 'media.delete'],
      [bob.documentId, 'entry.delete', 'entry.delete'],
    ];
  });
});
