import { dig, textOf } from '../json/value.js';
import { invalid } from '../lib/refusal.js';
import { joinId, optionalDate, requiredText } from './fields.js';
import type { Extraction, Plugin } from './plugin.js';

/** Payload has no webhooks. This reads what the hooks in docs/senders.md post. */
export const payload: Plugin = {
  id: 'Payload',
  description: 'Documents and globals from Payload CMS.',
  setup: [
    "Copy chronicle.js from the Payload section of Chronicle's docs/senders.md into your Payload project.",
    'Wrap each collection and global that you want to track in tracked(…).',
    "In Payload's environment, set CHRONICLE_WEBHOOK_URL to the URL above, and CHRONICLE_API_KEY to an API key.",
  ],
  options: [],
  ignore: ['/updatedAt'],
  title: ['/title', '/name', '/filename', '/email', '/slug'],

  extract(delivery): Extraction {
    const body = delivery.json();
    const text = (name: string): string => requiredText(dig(body, name), name);
    const action = text('operation');
    if (action !== 'create' && action !== 'update' && action !== 'delete')
      throw invalid('operation must be create, update or delete.');
    const global = textOf(dig(body, 'global'));
    return [
      {
        // In SQL databases, each collection numbers its documents from 1.
        objectId: joinId(global ? [global] : [text('collection'), text('id')]),
        action,
        event: action,
        data: dig(body, 'doc') ?? undefined,
        previous: dig(body, 'previousDoc') ?? undefined,
        changeDate: optionalDate(dig(body, 'date'), 'date'),
        changedBy: textOf(dig(body, 'user')),
        deliveryId: textOf(dig(body, 'deliveryId')),
        labels: { model: global || text('collection') },
      },
    ];
  },
};
