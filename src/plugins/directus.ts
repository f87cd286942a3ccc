import { dig, isObject, textOf } from '../json/value.js';
import { invalid } from '../lib/refusal.js';
import { directusReading } from './directus-reading.js';
import { joinId, requiredText } from './fields.js';
import type { Extraction, Plugin } from './plugin.js';

export const directus: Plugin = {
  id: 'Directus',
  description: 'Items from Directus.',
  setup: [
    "In Directus's settings, open Flows, and create a flow with a non-blocking event hook on items.create, items.update and items.delete of your collections.",
    'Add the operation Webhook / Request URL, which posts to the URL above. Add the header Authorization with the value "Bearer" followed by a space and an API key.',
    'Give it the request body {"trigger": {{$trigger}}, "accountability": {{$accountability}}}',
  ],
  options: [],
  ignore: ['/date_updated', '/user_updated'],
  title: ['/title', '/name'],
  read: directusReading,

  extract(delivery): Extraction {
    const body = delivery.json();
    const trigger = dig(body, 'trigger') ?? body;
    const event = requiredText(dig(trigger, 'event'), 'trigger.event');
    const action = (['create', 'update', 'delete'] as const).find((verb) => event.endsWith(`.items.${verb}`));
    if (!action) return { ignored: 'The event creates, updates or deletes no item.' };

    const collection = requiredText(dig(trigger, 'collection'), 'trigger.collection');
    const keys = dig(trigger, 'keys') ?? [dig(trigger, 'key') ?? null];
    if (!Array.isArray(keys)) throw invalid('trigger.keys must be a list.');
    if (keys.length === 0) return { ignored: 'The event is about no item.' };
    const data = action === 'delete' ? undefined : dig(trigger, 'payload');
    if (action !== 'delete' && !isObject(data)) throw invalid('trigger.payload must be an object.');
    return keys.map((key) => ({
      objectId: joinId([collection, requiredText(key, 'trigger.key')]),
      action,
      event,
      // This is what the editor submitted, so even a create lacks the defaults.
      data,
      partial: isObject(data),
      changedBy: textOf(dig(body, 'accountability', 'user')),
      labels: { collection },
      // A follow-up finds the edit's revision by these. Values stay out, since they may have to be redacted.
      metadata: isObject(data) ? { fields: Object.keys(data) } : undefined,
    }));
  },
};
