import { dig, isObject, textOf } from '../json/value.js';
import { itemOf, readableCollections, savedAt, unexpected } from './directus-api.js';
import { type Revision, revisionsOf } from './directus-revisions.js';
import type { Amendment, SenderApi, StoredEvent } from './reading.js';

/** A webhook names no revision and has no date. Its edit is looked for this many milliseconds around its arrival. */
const WINDOW = 10_000;

/** The whole item and the editor's address. Where in doubt, the content stays as the webhook gave it. */
export async function followUp(api: SenderApi, event: StoredEvent): Promise<Amendment> {
  const changedBy = await emailOf(api, event.changedBy);
  const { collection, key } = itemOf(event.objectId);
  const access = (await readableCollections(api)).get(collection);
  if (event.action === 'delete' || !access?.allFields) return { changedBy };

  // This comes first, so that the revisions tell of every edit that it holds.
  const reply = await api.find(`/items/${encodeURIComponent(collection)}/${encodeURIComponent(key)}`);
  const item = dig(reply?.json, 'data');
  if (reply && !isObject(item)) throw unexpected();
  const revisions: Revision[] = [];
  for await (const revision of revisionsOf(api, event.objectId, event.changeDate - WINDOW)) {
    revisions.push(revision);
    if (revision.changeDate > event.changeDate + WINDOW) break;
  }

  if (revisions.length === 0) {
    const isFresh = Date.now() < event.changeDate + WINDOW && (savedAt(item ?? {}) ?? 0) <= event.changeDate;
    return { changedBy, data: isFresh ? item : undefined };
  }
  const [match, rival] = revisions.filter((revision) => couldBe(revision, event, changedBy));
  if (!match || rival) return { changedBy };
  const itemIfUnchanged = match === revisions.at(-1) ? item : undefined;
  return {
    changedBy: changedBy ?? match.changedBy,
    version: match.version,
    data: match.partial ? itemIfUnchanged : match.data,
  };
}

function couldBe(revision: Revision, event: StoredEvent, editor: string | undefined): boolean {
  if (revision.action !== event.action || revision.changeDate > event.changeDate + WINDOW) return false;
  if (editor && revision.changedBy !== editor) return false;
  if (event.action === 'create') return true;
  const submitted = dig(event.metadata, 'fields');
  // A list of related items is no column, so a revision does not say that it was written.
  const wasWritten = (field: string): boolean =>
    revision.fields.includes(field) || Array.isArray(revision.data[field]);
  const wasSubmitted = (field: string): boolean =>
    /^(date|user)_updated$/.test(field) || (Array.isArray(submitted) && submitted.includes(field));
  if (!Array.isArray(submitted) || !submitted.map(String).every(wasWritten)) return false;
  // If only such lists were submitted, any revision would pass the test above.
  return revision.fields.some((field) => submitted.includes(field)) || revision.fields.every(wasSubmitted);
}

async function emailOf(api: SenderApi, userId: string | null): Promise<string | undefined> {
  if (!userId || !/^[\da-f-]{36}$/i.test(userId)) return undefined;
  const reply = await api.once(`user ${userId}`, () => api.find(`/users/${userId}`, { fields: 'email' }));
  return textOf(dig(reply?.json, 'data', 'email'));
}
