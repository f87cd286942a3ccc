import { dig, type JsonValue, textOf } from '../json/value.js';
import { invalid, type Refusal } from '../lib/refusal.js';
import type { Options } from './event.js';
import type { SenderApi } from './reading.js';

/** Contentful refuses a page of over 7 MB. */
const LIMIT = 50;

export function unexpected(what: string): Refusal {
  return invalid(`Contentful answered without ${what}. Check api_url.`);
}

export function idOf(entity: JsonValue | undefined): string {
  const id = textOf(dig(entity, 'sys', 'id'));
  if (!id) throw unexpected('an id');
  return id;
}

export async function* pagesOf(api: SenderApi, path: string, order?: string): AsyncIterable<JsonValue[]> {
  let lastId: string | undefined;
  for (let skip = 0; ; ) {
    const { json } = await api.get(path, { order, skip, limit: LIMIT });
    const [page, total] = [dig(json, 'items'), dig(json, 'total')];
    // Only a list of snapshots is documented without a total.
    if (!Array.isArray(page) || (typeof total !== 'number' && !path.endsWith('/snapshots')))
      throw unexpected('a list');
    skip += page.length;
    const isLast = typeof total === 'number' ? skip >= total : page.length < LIMIT;
    if (!isLast && (page.length === 0 || idOf(page.at(-1)) === lastId)) throw unexpected('the whole list');
    yield page;
    if (isLast) return;
    lastId = idOf(page.at(-1));
  }
}

/** What a type syncs, and the path that its lists are under. */
export interface Place {
  space: string;
  environment: string;
  path: string;
}

export function placeOf(api: SenderApi, options: Options): Promise<Place> {
  return api.once('place', async () => {
    const space = options.space_id || (await onlySpace(api));
    const environment = options.environment || 'master';
    const path = `/spaces/${encodeURIComponent(space)}/environments/${encodeURIComponent(environment)}`;
    return { space, environment, path };
  });
}

async function onlySpace(api: SenderApi): Promise<string> {
  const spaces = dig((await api.get('/spaces', { limit: 2 })).json, 'items');
  if (!Array.isArray(spaces)) throw unexpected('a list');
  if (spaces.length !== 1) throw invalid('Set the option space_id, since the api_token has no single space.');
  return idOf(spaces[0]);
}

/** Undefined for an app, or for someone who has left the space. */
export function nameOf(api: SenderApi, space: string, userId: string): Promise<string | undefined> {
  const path = `/spaces/${encodeURIComponent(space)}/users/${encodeURIComponent(userId)}`;
  return api.once(path, async () => {
    const user = (await api.find(path))?.json;
    const text = (name: string): string | undefined => textOf(dig(user, name))?.trim();
    return [text('firstName'), text('lastName')].filter(Boolean).join(' ') || text('email') || undefined;
  });
}
