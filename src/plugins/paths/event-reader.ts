import { splitList } from '../../config/typed-text.js';
import { type JsonValue, textOf } from '../../json/value.js';
import { invalid } from '../../lib/refusal.js';
import { shorten } from '../../lib/text.js';
import { joinId, optionalDate, requiredText } from '../fields.js';
import type { Action, ChronicleEvent, Options } from '../plugin.js';
import { compileEach, compileField, compileParts, type Field, type Scope } from './field.js';

type Meaning = Action | 'ignore';

const MEANINGS: readonly Meaning[] = ['create', 'update', 'delete', 'ignore'];

/** The options that hold paths. Each compiler refuses what it cannot read. */
export const FIELD_COMPILERS = {
  object_id: compileParts,
  action: (text: string): Field => compileField(text, MEANINGS),
  change_date: (text: string): Field => compileField(text, ['arrival']),
  data: (text: string): Field => compileField(text, ['none']),
  version: compileField,
  changed_by: compileField,
  delivery_id: compileParts,
  sequence: compileField,
  each: compileEach,
};

/** The options of a JsonPath type, compiled. */
export interface Recipe {
  readsHeaders: boolean;
  itemsOf(body: JsonValue): JsonValue[];
  /** Nothing, for an action that is to be ignored. */
  eventOf(scope: Scope): ChronicleEvent | undefined;
}

export function compileRecipe(options: Options): Recipe {
  const required = (name: string): string => {
    if (!options[name]) throw invalid(`The type's option ${name} is not set. JsonPath needs it.`);
    return options[name];
  };
  const optional = <Compiled>(
    text: string | undefined,
    compile: (text: string) => Compiled,
  ): Compiled | undefined => (text ? compile(text) : undefined);
  const named = (name: string): string => `${name} (${options[name]})`;

  const objectId = FIELD_COMPILERS.object_id(required('object_id'));
  const action = FIELD_COMPILERS.action(required('action'));
  const date = FIELD_COMPILERS.change_date(required('change_date'));
  const data = FIELD_COMPILERS.data(options.data || '$');
  const version = optional(options.version, FIELD_COMPILERS.version);
  const editor = optional(options.changed_by, FIELD_COMPILERS.changed_by);
  const sequence = optional(options.sequence, FIELD_COMPILERS.sequence);
  const each = optional(options.each, FIELD_COMPILERS.each);
  const signedId = options.secret || options.signature ? 'header:webhook-id' : undefined;
  const deliveryId = optional(options.delivery_id || signedId, FIELD_COMPILERS.delivery_id) ?? [];
  const meaningOf = compileMeanings(options);
  const dateOptions = {
    timezone: options.timezone,
    format: options.date_format,
    remedy: "Set the type's date_format option, such as dd/MM/yyyy",
  };

  function eventOf(scope: Scope): ChronicleEvent | undefined {
    const word = action.find(scope);
    const event = word === undefined && action.otherwise ? undefined : requiredText(word, named('action'));
    const meaning = event === undefined ? (action.otherwise as Meaning) : meaningOf(event);
    if (meaning === 'ignore') return undefined;

    const id = objectId.map((part) => requiredText(part.find(scope), named('object_id')));
    const changeDate = optionalDate(date.find(scope), 'change_date', dateOptions);
    if (changeDate === undefined && !date.otherwise)
      throw invalid(`${named('change_date')} was not found in the delivery.`);
    const content = data.find(scope);
    if (content === undefined && meaning !== 'delete' && !data.otherwise) {
      throw invalid(
        `data (${options.data || '$'}) was not found in the delivery. ` +
          'Mend the path, or end it in "|| none" if some events bring no content.',
      );
    }
    const deliveryParts = deliveryId.map((part) => textOf(part.find(scope)) ?? '');
    return {
      objectId: asOneId(id),
      action: meaning,
      event,
      data: content,
      changeDate,
      sequence: wholeNumber(sequence?.find(scope), named('sequence')),
      version: textOf(version?.find(scope)),
      changedBy: textOf(editor?.find(scope)),
      // Half an id could be shared by two deliveries.
      deliveryId:
        deliveryParts.length > 0 && deliveryParts.every(Boolean) ? asOneId(deliveryParts) : undefined,
    };
  }

  return {
    readsHeaders: /header:/i.test(required('object_id')),
    itemsOf(body): JsonValue[] {
      const items = each ? each(body) : [body];
      if (!items) throw invalid(`${named('each')} was not found in the delivery.`);
      return items;
    },
    eventOf,
  };
}

/** A listed word wins, then an action's own name, then the longest pattern with a `*` at one end. */
function compileMeanings(options: Options): (event: string) => Meaning {
  const listed = MEANINGS.flatMap((meaning) =>
    splitList(options[`${meaning}_actions`]?.toLowerCase() ?? '').map((word) => ({ word, meaning })),
  ).sort((a, b) => b.word.length - a.word.length);
  const fits = (pattern: string, word: string): boolean =>
    (pattern.startsWith('*') && word.endsWith(pattern.slice(1))) ||
    (pattern.endsWith('*') && word.startsWith(pattern.slice(0, -1)));

  return (event) => {
    const word = event.trim().toLowerCase();
    if (word === 'create' || word === 'update' || word === 'delete')
      return listed.find((entry) => entry.word === word)?.meaning ?? word;
    const entry = listed.find((each) => each.word === word) ?? listed.find((each) => fits(each.word, word));
    if (entry) return entry.meaning;
    throw invalid(
      `The action "${shorten(event, 60)}" is unknown. ` +
        'Add it to create_actions, update_actions, delete_actions or ignore_actions.',
    );
  };
}

/** A single part is the id as it was sent, unescaped. */
function asOneId(parts: readonly string[]): string {
  return parts.length === 1 ? (parts[0] as string) : joinId(parts);
}

function wholeNumber(value: JsonValue | undefined, name: string): number | undefined {
  if (value === undefined) return undefined;
  const number = Number(requiredText(value, name));
  if (!Number.isSafeInteger(number)) throw invalid(`${name} must be a whole number below 2^53.`);
  return number;
}
