import { parseFlag, splitList } from '../../config/user-input.js';
import { type JsonValue, textOf } from '../../json/value.js';
import { invalid } from '../../lib/refusal.js';
import { shorten } from '../../lib/text.js';
import { asOneId, optionalDate, requiredText } from '../fields.js';
import type { Action, ChronicleEvent, Options } from '../plugin.js';
import { compileContent } from './content.js';
import { compileEach, compileField, compileIdParts, type Field, type Scope } from './field.js';

type ActionOrIgnore = Action | 'ignore';

const ACTIONS: readonly ActionOrIgnore[] = ['create', 'update', 'delete', 'ignore'];

/** The compiler for each option that holds paths. Each throws a `Refusal` for text that it cannot parse. */
export const FIELD_COMPILERS = {
  object_id: compileIdParts,
  action: (text: string): Field => compileField(text, ACTIONS),
  change_date: (text: string): Field => compileField(text, ['arrival']),
  data: (text: string): Field => compileField(text, ['none']),
  previous: compileField,
  sent_at: compileField,
  version: compileField,
  changed_by: compileField,
  delivery_id: compileIdParts,
  sequence: compileField,
  each: compileEach,
};

export function parseStaleDate(text: string): boolean | 'maybe' {
  const value = text.toLowerCase() === 'maybe' ? 'maybe' : parseFlag(text);
  if (value === undefined) throw invalid(`It must be yes, no or maybe, not "${text}".`);
  return value;
}

/** Reads events from deliveries, as a JsonPath type's options describe. */
export interface EventReader {
  idUsesHeaders: boolean;
  itemsOf(body: JsonValue): JsonValue[];
  /** Undefined if the options say to ignore the action. */
  eventOf(scope: Scope): ChronicleEvent | undefined;
}

export function compileEventReader(options: Options): EventReader {
  const required = (name: string): string => {
    if (!options[name]) throw invalid(`The type's option ${name} is not set. JsonPath needs it.`);
    return options[name];
  };
  const optional = <Compiled>(
    text: string | undefined,
    compile: (text: string) => Compiled,
  ): Compiled | undefined => (text ? compile(text) : undefined);
  const describe = (name: string): string => `${name} (${options[name]})`;

  const objectId = FIELD_COMPILERS.object_id(required('object_id'));
  const actionField = FIELD_COMPILERS.action(required('action'));
  const date = FIELD_COMPILERS.change_date(required('change_date'));
  const data = FIELD_COMPILERS.data(options.data || '$');
  const previous = optional(options.previous, FIELD_COMPILERS.previous);
  const contentOf = compileContent(options);
  const staleDate = optional(options.stale_date, parseStaleDate);
  const sentAt = optional(options.sent_at, FIELD_COMPILERS.sent_at);
  const version = optional(options.version, FIELD_COMPILERS.version);
  const editor = optional(options.changed_by, FIELD_COMPILERS.changed_by);
  const sequence = optional(options.sequence, FIELD_COMPILERS.sequence);
  const each = optional(options.each, FIELD_COMPILERS.each);
  const standardWebhookId = options.secret || options.signature ? 'header:webhook-id' : undefined;
  const deliveryId = optional(options.delivery_id || standardWebhookId, FIELD_COMPILERS.delivery_id) ?? [];
  const actionFor = compileActionWords(options);
  const dateOptions = {
    timezone: options.timezone,
    format: options.date_format,
    remedy: "Set the type's date_format option, such as dd/MM/yyyy",
  };

  function eventOf(scope: Scope): ChronicleEvent | undefined {
    const word = actionField.find(scope);
    const usesFallback = word === undefined && actionField.fallback !== undefined;
    const event = usesFallback ? undefined : requiredText(word, describe('action'));
    const action = event === undefined ? (actionField.fallback as ActionOrIgnore) : actionFor(event);
    if (action === 'ignore') return undefined;

    const id = objectId.map((part) => requiredText(part.find(scope), describe('object_id')));
    const changeDate = optionalDate(date.find(scope), 'change_date', dateOptions);
    if (changeDate === undefined && !date.fallback)
      throw invalid(`${describe('change_date')} was not found in the delivery.`);
    const content = data.find(scope);
    if (content === undefined && action !== 'delete' && !data.fallback) {
      throw invalid(
        `data (${options.data || '$'}) was not found in the delivery. ` +
          'Mend the path, or end it in "|| none" if some events bring no content.',
      );
    }
    const deliveryParts = deliveryId.map((part) => textOf(part.find(scope)) ?? '');
    return {
      objectId: asOneId(id),
      action,
      event,
      ...contentOf(action, content, previous?.find(scope)),
      changeDate,
      staleDate: action === 'create' ? undefined : staleDate,
      sentAt: optionalDate(sentAt?.find(scope), 'sent_at', dateOptions),
      sequence: wholeNumber(sequence?.find(scope), describe('sequence')),
      version: textOf(version?.find(scope)),
      changedBy: textOf(editor?.find(scope)),
      // An id with a part missing is dropped, since different deliveries could share the rest.
      deliveryId:
        deliveryParts.length > 0 && deliveryParts.every(Boolean) ? asOneId(deliveryParts) : undefined,
    };
  }

  return {
    idUsesHeaders: /header:/i.test(required('object_id')),
    itemsOf(body): JsonValue[] {
      const items = each ? each(body) : [body];
      if (!items) throw invalid(`${describe('each')} was not found in the delivery.`);
      return items;
    },
    eventOf,
  };
}

/**
 * Maps the sender's word to an action. A word in a `*_actions` option wins, then the action's own name, then the
 * longest pattern with a `*` at one end.
 */
function compileActionWords(options: Options): (event: string) => ActionOrIgnore {
  const listed = ACTIONS.flatMap((action) =>
    splitList(options[`${action}_actions`]?.toLowerCase() ?? '').map((word) => ({ word, action })),
  ).sort((a, b) => b.word.length - a.word.length);
  const fits = (pattern: string, word: string): boolean =>
    (pattern.startsWith('*') && word.endsWith(pattern.slice(1))) ||
    (pattern.endsWith('*') && word.startsWith(pattern.slice(0, -1)));

  return (event) => {
    const word = event.trim().toLowerCase();
    if (word === 'create' || word === 'update' || word === 'delete')
      return listed.find((entry) => entry.word === word)?.action ?? word;
    const entry = listed.find((each) => each.word === word) ?? listed.find((each) => fits(each.word, word));
    if (entry) return entry.action;
    throw invalid(
      `The action "${shorten(event, 60)}" is unknown. ` +
        'Add it to create_actions, update_actions, delete_actions or ignore_actions.',
    );
  };
}

function wholeNumber(value: JsonValue | undefined, name: string): number | undefined {
  if (value === undefined) return undefined;
  const number = Number(requiredText(value, name));
  if (!Number.isSafeInteger(number)) throw invalid(`${name} must be a whole number below 2^53.`);
  return number;
}
