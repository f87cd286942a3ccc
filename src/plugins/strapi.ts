import { dig, isObject, type JsonValue, textOf } from '../json/value.js';
import { joinId, optionalDate, requiredText } from './fields.js';
import type { Extraction, Plugin } from './plugin.js';
import { strapiReading } from './strapi-reading.js';
import { countedRelations, isBookkeeping, publishedRelations } from './strapi-rows.js';

export const strapi: Plugin = {
  id: 'Strapi',
  credential: 'key',
  description: 'Entries and media from Strapi 4 and 5.',
  setup: [
    "In Strapi's admin panel, open Settings, then Webhooks, and create a webhook with the URL above.",
    'Add the header Authorization with the value "Bearer" followed by a space and an API key.',
    'Tick the events of Entry and Media.',
  ],
  options: [],
  read: strapiReading,
  // A draft and its published copy are rows with different numbers. `localizations` are objects of their own.
  ignore: ['/id', '/updatedAt', '/createdBy', '/updatedBy', '/localizations'],
  ignores: isBookkeeping,
  title: ['/title', '/name'],

  isPing: ({ headers }) => headers['x-strapi-event'] === 'trigger-test',

  extract(delivery): Extraction {
    const body = delivery.json();
    const event = requiredText(dig(body, 'event') ?? delivery.headers['x-strapi-event'], 'event');
    const [kind, verb = ''] = event.toLowerCase().split('.');
    if (kind !== 'entry' && kind !== 'media') return { ignored: `${event} is about no entry or file.` };

    const entry = dig(body, kind);
    const text = (...path: string[]): string | undefined => textOf(dig(entry, ...path));
    const model = kind === 'media' ? 'upload.file' : modelOf(body);
    const documentId = text('documentId');
    const locale = text('locale');
    const id = documentId
      ? [documentId, ...(locale ? [locale] : [])]
      : [requiredText(model, 'model'), requiredText(dig(entry, 'id'), `${kind}.id`)];
    // In Strapi 5, these send the copy that was removed. The published one would seem to undo the draft's later edits.
    const isRemovedCopy = documentId && kind === 'entry' && (verb === 'delete' || verb === 'unpublish');
    const data = isRemovedCopy ? undefined : entry;
    const isLastState = verb === 'delete' && !(isRemovedCopy && text('publishedAt'));
    const lastEditor = editorOf(verb === 'delete' ? undefined : dig(entry, 'updatedBy'));
    // These leave `updatedBy` as the last edit set it.
    const isEditorStale = documentId && (verb === 'unpublish' || verb === 'draft-discard');
    const sentAt = optionalDate(dig(body, 'createdAt'), 'createdAt');
    return [
      {
        objectId: joinId(id),
        action: verb === 'create' || verb === 'delete' ? verb : 'update',
        event,
        data: verb === 'delete' ? undefined : data,
        unknown: unknownPaths(verb, entry),
        previous: isLastState ? entry : undefined,
        previousIsPartial: true,
        changeDate: changeDateOf(verb, entry) ?? sentAt,
        sentAt,
        changedBy: isEditorStale ? undefined : lastEditor,
        labels: { model, locale },
        formerly: { data, changedBy: lastEditor },
      },
    ];
  },
};

function unknownPaths(verb: string, entry: JsonValue | undefined): string[] | undefined {
  if (!isObject(entry)) return undefined;
  if (!entry.documentId || verb === 'delete') return countedRelations(entry);
  return verb === 'publish' ? publishedRelations(entry) : undefined;
}

/** The model of a Strapi plugin keeps the plugin's name, since a user's model may have the same short name. */
function modelOf(body: JsonValue): string | undefined {
  return /^plugin::(.+)/.exec(textOf(dig(body, 'uid')) ?? '')?.[1] ?? textOf(dig(body, 'model'));
}

/** Only a create, update or publish changes the entry's dates. Other events are dated by when they were sent. */
function changeDateOf(verb: string, entry: JsonValue | undefined): number | undefined {
  if (!['create', 'update', 'publish'].includes(verb)) return undefined;
  const fields = verb === 'publish' ? ['updatedAt', 'publishedAt'] : ['updatedAt'];
  const dates = fields.flatMap((field) => optionalDate(dig(entry, field), field) ?? []);
  return dates.length > 0 ? Math.max(...dates) : undefined;
}

function editorOf(user: JsonValue | undefined): string | undefined {
  const text = (field: string): string | undefined => textOf(dig(user, field));
  const name = [text('firstname'), text('lastname')].filter(Boolean).join(' ');
  return text('email') || name || text('username') || text('id');
}
