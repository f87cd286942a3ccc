import { dig, isObject, type JsonObject, textOf } from '../json/value.js';
import {
  itemOf,
  PAGE_SIZE,
  primaryKeyOf,
  readableCollections,
  rowsOf,
  savedAt,
  unexpected,
} from './directus-api.js';
import { followUp } from './directus-follow-up.js';
import { revisionsOf } from './directus-revisions.js';
import { joinId } from './fields.js';
import type { FoundState, PastVersion, Reading, SenderApi } from './reading.js';

export const directusReading: Reading = {
  url: { help: 'The address of your Directus.', example: 'https://directus.example.com' },
  token: {
    help: 'The static token of a user who may read your collections, and Fields, Revisions, Activity and Users among the system collections.',
  },

  async check(api): Promise<void> {
    const [collection = ''] = (await readableCollections(api)).keys();
    await primaryKeyOf(api, collection);
  },

  async *list(api): AsyncIterable<FoundState[]> {
    for (const [collection, { allFields }] of await readableCollections(api)) {
      const primaryKey = await primaryKeyOf(api, collection);
      for await (const items of pagesOf(api, collection, primaryKey))
        yield items.map((data) => {
          const key = textOf(data[primaryKey]);
          if (key === undefined) throw unexpected();
          const objectId = joinId([collection, key]);
          return { objectId, data, partial: !allFields, changeDate: savedAt(data), labels: { collection } };
        });
    }
  },

  // A rule on the token's permission hides items that still exist.
  covers: async (api, { objectId }) =>
    (await readableCollections(api)).get(itemOf(objectId).collection)?.allItems === true,

  async *history(api, object): AsyncIterable<PastVersion> {
    // Revisions would bring the fields that the token is not meant to read.
    if (object.partial) return;
    let last: PastVersion | undefined;
    for await (const { fields, ...revision } of revisionsOf(api, object.objectId)) {
      if (last) yield last;
      last = { ...object, ...revision };
    }
    // An item that was never edited still has the defaults that its create's revision lacks.
    const isUnedited = last?.action === 'create' && (object.changeDate ?? 0) <= last.changeDate;
    if (last) yield isUnedited ? { ...last, data: object.data, partial: false } : last;
  },

  followUp: { isWanted: ({ action, changedBy }) => action !== 'delete' || changedBy !== null, run: followUp },
};

/** Pages go by offset, since Directus cannot filter for UUIDs greater than another. */
async function* pagesOf(api: SenderApi, collection: string, primaryKey: string): AsyncIterable<JsonObject[]> {
  let firstKey: string | undefined;
  for (let offset = 0; ; ) {
    const query = { sort: primaryKey, limit: PAGE_SIZE, offset };
    const reply = await api.get(`/items/${encodeURIComponent(collection)}`, query);
    const singleton = dig(reply.json, 'data');
    if (isObject(singleton) && offset === 0) {
      // Until it is first saved, a singleton is given as its defaults.
      if (singleton[primaryKey] !== null) yield [singleton];
      return;
    }
    const items = rowsOf(reply);
    if (items.length === 0) return;
    // A proxy that drops the query would give the first page for ever.
    if (textOf(items[0]?.[primaryKey]) === firstKey) throw unexpected();
    firstKey = textOf(items[0]?.[primaryKey]);
    yield items;
    offset += items.length;
  }
}
