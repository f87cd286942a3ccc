import { parseFlag } from '../config/user-input.js';
import { dig, type JsonValue, textOf } from '../json/value.js';
import { joinId, optionalDate, requiredText } from './fields.js';
import type { Extraction, Plugin } from './plugin.js';

export const datoCms: Plugin = {
  id: 'DatoCMS',
  description: 'Records, models and uploads from DatoCMS.',
  setup: [
    'In DatoCMS, open Project settings, then Webhooks, and add a webhook with the URL above.',
    'Add the HTTP header Authorization with the value "Bearer" followed by a space and an API key.',
    'Choose the events to send, and keep the default payload.',
    'Turn on automatic retries, and the option that includes nested blocks, so that edits to blocks are seen.',
  ],
  options: [
    {
      name: 'separate_environments',
      kind: 'flag',
      help: 'Keep the records of each sandbox environment apart from the primary one, as ID:ENVIRONMENT.',
    },
  ],
  ignore: [
    '/meta/updated_at',
    '/meta/published_at',
    '/meta/first_published_at',
    '/meta/current_version',
    '/meta/is_valid',
    '/meta/is_current_version_valid',
    '/meta/is_published_version_valid',
    // The same bookkeeping, in payloads from before 2019.
    '/attributes/updated_at',
    '/relationships/current_version',
    '/relationships/published_version',
  ],
  title: ['/attributes/title', '/attributes/name', '/attributes/filename'],

  extract(delivery, options): Extraction {
    const body = delivery.json();
    if (dig(body, 'entity_type') === 'cda_cache_tags')
      return { ignored: 'Cache invalidations are about no object.' };
    const id = requiredText(dig(body, 'entity', 'id'), 'entity.id');
    const event = requiredText(dig(body, 'event_type'), 'event_type');
    const word = event.toLowerCase();
    const environment = textOf(dig(body, 'environment'));
    const isSeparate =
      parseFlag(options.separate_environments) && dig(body, 'is_environment_primary') !== true;
    // The payload names a record's creator but not its editor, so there is no `changedBy`.
    return [
      {
        objectId: isSeparate && environment ? joinId([id, environment]) : id,
        action: word === 'create' || word === 'delete' ? word : 'update',
        event,
        data: dig(body, 'entity'),
        changeDate: optionalDate(dig(body, 'event_triggered_at'), 'event_triggered_at'),
        version: textOf(dig(body, 'entity', 'meta', 'current_version')),
        deliveryId: textOf(dig(body, 'webhook_call_id')),
        labels: { environment, model: modelOf(body) },
      },
    ];
  },
};

/** The model's readable API key where the payload has it, else its id. */
function modelOf(body: JsonValue): string | undefined {
  const id = textOf(dig(body, 'entity', 'relationships', 'item_type', 'data', 'id'));
  const related = dig(body, 'related_entities');
  const isModel = (entity: JsonValue): boolean =>
    dig(entity, 'type') === 'item_type' && textOf(dig(entity, 'id')) === id;
  return (
    textOf(dig(Array.isArray(related) ? related.find(isModel) : undefined, 'attributes', 'api_key')) ?? id
  );
}
