import { dig, isObject, type JsonObject, textOf } from '../json/value.js';
import { itemOf, PAGE_SIZE, primaryKeyOf, rowsOf, unexpected } from './directus-api.js';
import type { SenderApi } from './reading.js';

export interface Revision {
  action: 'create' | 'update';
  changeDate: number;
  version: string;
  changedBy: string | undefined;
  data: JsonObject;
  partial: boolean;
  /** The columns that the edit wrote. */
  fields: string[];
}

/** An item's revisions, oldest first. There are none if the collection keeps none, or the token may not read them. */
export async function* revisionsOf(
  api: SenderApi,
  objectId: string,
  since?: number,
): AsyncIterable<Revision> {
  const { collection, key } = itemOf(objectId);
  for (let lastId = 0; ; ) {
    const reply = await api.find('/revisions', {
      'filter[collection][_eq]': collection,
      'filter[item][_eq]': key,
      'filter[id][_gt]': lastId,
      'filter[activity][timestamp][_gte]': since && new Date(since).toISOString(),
      fields: 'id,data,delta,activity.action,activity.timestamp,activity.user.email',
      sort: 'id',
      limit: PAGE_SIZE,
    });
    const rows = reply ? rowsOf(reply) : [];
    for (const { id, data, delta, activity } of rows) {
      if (typeof id !== 'number' || id <= lastId) throw unexpected();
      lastId = id;
      const action = dig(activity, 'action');
      // Saving a content version makes a revision too, but leaves the item as it is.
      if ((action !== 'create' && action !== 'update') || !isObject(delta)) continue;
      const changeDate = Date.parse(textOf(dig(activity, 'timestamp')) ?? '');
      if (Number.isNaN(changeDate)) throw unexpected();
      // A create keeps only its input, and a batch edit can file one item's snapshot under another.
      const isWhole =
        action === 'update' && isObject(data) && textOf(data[await primaryKeyOf(api, collection)]) === key;
      yield {
        action,
        changeDate,
        version: String(id),
        changedBy: textOf(dig(activity, 'user', 'email')),
        data: isWhole ? data : delta,
        partial: !isWhole,
        fields: Object.keys(delta),
      };
    }
    if (rows.length < PAGE_SIZE) return;
  }
}
