import { dig, type JsonValue, textOf } from '../json/value.js';
import { joinId, optionalDate, requiredText } from './fields.js';
import type { Extraction, Plugin } from './plugin.js';

export const strapi: Plugin = {
  id: 'Strapi',
  description: 'Entries and media from Strapi 4 and 5.',
  setup: [
    "In Strapi's admin panel, open Settings, then Webhooks, and create a webhook with the URL above.",
    'Add the header Authorization with the value "Bearer" followed by a space and an API key.',
    'Tick the events of Entry and Media.',
  ],
  options: [],
  // A draft and its published copy are separate rows, which differ in these fields, as do their components.
  ignore: ['/**/id', '/**/updatedAt', '/**/publishedAt', '/updatedBy'],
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
    // Strapi 5 sends a delete without components and relations. An unpublish has the copy that was
    // withdrawn, which would seem to undo the draft's later edits.
    const isStub = documentId && kind === 'entry' && (verb === 'delete' || verb === 'unpublish');
    return [
      {
        objectId: joinId(id),
        action: verb === 'create' || verb === 'delete' ? verb : 'update',
        event,
        data: isStub ? undefined : entry,
        changeDate: changeDateOf(verb, entry) ?? optionalDate(dig(body, 'createdAt'), 'createdAt'),
        changedBy: editorOf(verb === 'delete' ? undefined : dig(entry, 'updatedBy')),
        labels: { model, locale },
      },
    ];
  },
};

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
