import { parseFlag, splitList } from '../../config/user-input.js';
import { PathPatterns } from '../../json/path-pattern.js';
import { leavesOf, segmentsOf, valueAt } from '../../json/pointer.js';
import { isObject, type JsonValue } from '../../json/value.js';
import { invalid } from '../../lib/refusal.js';
import { fieldsOf } from '../fields.js';
import type { Action, ChronicleEvent, Options } from '../plugin.js';

type Content = Pick<ChronicleEvent, 'data' | 'partial' | 'unknown' | 'previous' | 'previousIsPartial'>;

type ContentReader = (
  action: Action,
  data: JsonValue | undefined,
  previous: JsonValue | undefined,
) => Content;

/** Reads the `unknown` option. A value that is left out cannot be searched for, so its place must be exact. */
export function parseUnknown(text: string): readonly string[] {
  const { patterns } = PathPatterns.parse(text, 'The path');
  const wildcard = patterns.find((pattern) => segmentsOf(pattern).some((key) => key === '*' || key === '**'));
  if (wildcard) throw invalid(`It takes exact places, and "${wildcard}" has a wildcard.`);
  return patterns;
}

/** Applies the options that say how much of an object a JsonPath type's events hold. */
export function compileContent(options: Options): ContentReader {
  const partial = parseFlag(options.partial) === true;
  const previousIsPartial = parseFlag(options.previous_is_partial) === true;
  const optionalPlaces = parseUnknown(options.unknown ?? '');
  const placeholders = splitList(options.placeholder ?? '');
  const unknownIn = (value: JsonValue): string[] => [
    ...optionalPlaces.filter((pointer) => valueAt(value, pointer) === undefined),
    ...placeholdersIn(value, placeholders),
  ];

  return (action, data, previous) => {
    // Without data, `previous` would pass for the object's last state, though a delete often sends only a key there.
    if (data === undefined) return {};
    if (partial && !isObject(data)) {
      if (action === 'delete') return {};
      throw invalid('The type has partial set, so its data must be an object.');
    }
    const unknown = unknownIn(data);
    const content = { data, partial, unknown: unknown.length > 0 ? unknown : undefined };
    if (previous === undefined || (!isObject(previous) && (partial || previousIsPartial))) return content;
    // An old value that was not sent whole must not be held against the stored one.
    const incomplete = new Set(unknownIn(previous).map((pointer) => segmentsOf(pointer)[0]));
    if (incomplete.size === 0) return { ...content, previous, previousIsPartial };
    if (!isObject(previous)) return content;
    return {
      ...content,
      previous: fieldsOf(previous, (name) => !incomplete.has(name)),
      previousIsPartial: true,
    };
  };
}

/** A placeholder that is the only item of an array stands for the whole array. */
function placeholdersIn(root: JsonValue, placeholders: readonly string[]): string[] {
  if (placeholders.length === 0) return [];
  return [...leavesOf(root)]
    .filter(([, value]) => typeof value === 'string' && placeholders.includes(value))
    .map(([pointer]) => {
      const parent = pointer.slice(0, pointer.lastIndexOf('/'));
      const siblings = valueAt(root, parent);
      return Array.isArray(siblings) && siblings.length === 1 ? parent : pointer;
    });
}
