import { checkDateFormat, checkTimezone } from '../json/dates.js';
import { invalid, Refusal } from '../lib/refusal.js';
import { parseUnknown } from './paths/content.js';
import {
  compileEventReader,
  type EventReader,
  FIELD_COMPILERS,
  parseStaleDate,
} from './paths/event-reader.js';
import type { Extraction, OptionSpec, Options, Plugin } from './plugin.js';
import { verifyStandardWebhook } from './signatures.js';

function pathOption(
  name: keyof typeof FIELD_COMPILERS,
  example: string,
  help: string,
  required = false,
): OptionSpec {
  return { name, example, help, required, check: FIELD_COMPILERS[name] };
}

/** Keyed by a type's options object, which is replaced whenever the types are reloaded. */
const readers = new WeakMap<Options, EventReader>();

export const jsonPath: Plugin = {
  id: 'JsonPath',
  credential: 'key',
  description: 'Any JSON, read with JSONPath expressions.',
  setup: [
    'Have the sender post JSON to the URL above, with the header Authorization: Bearer and an API key.',
    'Fill in the paths to the id, the action and the date. In place of a path, header:NAME reads a header.',
    'For a field that moves, give several paths with || between them. The first that finds a value is used.',
  ],
  options: [
    pathOption(
      'object_id',
      '$.entity.id',
      'The id of the object. Paths with commas between them are joined.',
      true,
    ),
    pathOption(
      'action',
      '$.event_type',
      'The word for what happened, or just create, update or delete.',
      true,
    ),
    pathOption(
      'change_date',
      '$.updated_at',
      'When it happened, or arrival if the sender does not say.',
      true,
    ),
    pathOption('data', '$.entity', 'The object itself. Without this, the whole event is stored.'),
    pathOption('previous', '$.before', 'The object before the event, if the sender tells it.'),
    {
      name: 'previous_is_partial',
      kind: 'flag',
      help: 'The old state that previous points to may have only some top-level fields.',
    },
    {
      name: 'partial',
      kind: 'flag',
      help: 'The data has only some top-level fields. The others keep their earlier values.',
    },
    {
      name: 'unknown',
      help: 'Places in the data that some events leave out, with commas. They then keep their earlier values.',
      example: '/tags, /author/name',
      check: parseUnknown,
    },
    {
      name: 'placeholder',
      help: 'Texts that stand in for a value that was not sent, with commas. The earlier value is kept.',
      example: '__debezium_unavailable_value',
    },
    pathOption('version', '$.entity.revision', "The sender's name for the version."),
    pathOption('changed_by', '$.editor.email', 'The editor.'),
    pathOption('delivery_id', 'header:X-Request-Id', 'An id that is the same on every retry.'),
    pathOption('sequence', '$.position', 'A whole number that orders events with the same date.'),
    pathOption('each', '$.events', 'The events of a batch. In the other paths, $ is then one event.'),
    { name: 'create_actions', help: 'Words that mean create, with commas.', example: 'added, *.created' },
    { name: 'update_actions', help: 'Words that mean update, with commas.', example: 'saved, published' },
    { name: 'delete_actions', help: 'Words that mean delete, with commas.', example: 'removed' },
    {
      name: 'ignore_actions',
      help: 'Words of events to accept but not store, or * for all others.',
      example: 'ping',
    },
    {
      name: 'timezone',
      help: 'The zone of dates that name none. UTC by default.',
      example: 'Europe/Paris',
      check: checkTimezone,
    },
    {
      name: 'date_format',
      help: 'How to read dates such as 03/04/2026.',
      example: 'dd/MM/yyyy',
      check: checkDateFormat,
    },
    {
      name: 'stale_date',
      help: 'Whether the date of an update or delete is that of an earlier edit: yes, no, or maybe to replace it only if it is over five minutes old.',
      example: 'maybe',
      check: parseStaleDate,
    },
    pathOption(
      'sent_at',
      '$.sent_at',
      'When the delivery was sent. It replaces a stale date, in place of the time of arrival.',
    ),
    {
      name: 'signature',
      help: 'How the sender signs, if the type has a secret. The default, and the only choice, is standard-webhooks.',
      example: 'standard-webhooks',
      check(value): void {
        if (value.toLowerCase() !== 'standard-webhooks')
          throw invalid('The only scheme is standard-webhooks.');
      },
    },
  ],

  verify: verifyStandardWebhook,

  extract(delivery, options): Extraction {
    const reader = readers.get(options) ?? compileEventReader(options);
    readers.set(options, reader);
    // A delete may have no body, if the id is in a header.
    const body = delivery.body.length === 0 && reader.idUsesHeaders ? null : delivery.json();
    const items = reader.itemsOf(body);
    const events = items.flatMap((item, index) => {
      try {
        return reader.eventOf({ delivery, body, item }) ?? [];
      } catch (error) {
        if (items.length === 1 || !(error instanceof Refusal)) throw error;
        throw invalid(`Event ${index + 1} of ${items.length}: ${error.message}`);
      }
    });
    return events.length > 0 || items.length === 0
      ? events
      : { ignored: "The type's options ignore this action." };
  },
};
