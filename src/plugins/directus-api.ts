import { dig, isObject, type JsonObject, type JsonValue, textOf } from '../json/value.js';
import { invalid, type Refusal } from '../lib/refusal.js';
import type { ApiReply, SenderApi } from './reading.js';

export const PAGE_SIZE = 100;

export function unexpected(): Refusal {
  return invalid('The reply is not what Directus 11 sends. Check api_url.');
}

export function rowsOf({ json }: ApiReply): JsonObject[] {
  const rows = dig(json, 'data');
  if (!Array.isArray(rows) || !rows.every(isObject)) throw unexpected();
  return rows;
}

/** The collection and the key in an object's id. */
export function itemOf(objectId: string): { collection: string; key: string } {
  const [collection = '', key = ''] = objectId.split(':').map(decodeURIComponent);
  return { collection, key };
}

export interface Access {
  allItems: boolean;
  allFields: boolean;
}

/** The collections that the token may read, without Directus's own. */
export function readableCollections(api: SenderApi): Promise<Map<string, Access>> {
  return api.once('collections', async () => {
    const rights = dig((await api.get('/permissions/me')).json, 'data');
    if (!isObject(rights)) throw unexpected();
    const readable = new Map<string, Access>();
    for (const [collection, right] of Object.entries(rights)) {
      const access = dig(right, 'read', 'access');
      const fields = dig(right, 'read', 'fields');
      if (typeof access !== 'string') throw unexpected();
      if (access === 'none' || collection.startsWith('directus_')) continue;
      const allFields = Array.isArray(fields) && fields.includes('*');
      readable.set(collection, { allItems: access === 'full', allFields });
    }
    if (readable.size === 0) throw invalid("The api_token may read no collection. Check its user's policy.");
    return readable;
  });
}

export function primaryKeyOf(api: SenderApi, collection: string): Promise<string> {
  return api.once(`key of ${collection}`, async () => {
    const fields = rowsOf(await api.get(`/fields/${encodeURIComponent(collection)}`));
    const name = textOf(fields.find((field) => dig(field, 'schema', 'is_primary_key'))?.field);
    if (!name) throw invalid(`The api_token may not read the primary key of ${collection}.`);
    return name;
  });
}

/** When an item was last saved, if its collection has Directus's optional date fields. */
export function savedAt(item: JsonValue): number | undefined {
  return Date.parse(textOf(dig(item, 'date_updated') ?? dig(item, 'date_created')) ?? '') || undefined;
}
