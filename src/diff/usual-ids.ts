import { canonical } from '../json/canonical.js';
import { childOf, isNumber, isObject, type JsonValue, textOf } from '../json/value.js';

/** Where senders keep an array item's identity, the most trusted first. */
const IDENTITY_PATHS: readonly (readonly string[])[] = [
  ['documentId'],
  ['id'],
  ['_key'],
  ['_uid'],
  ['_id'],
  ['uuid'],
  ['uid'],
  ['key'],
  ['sys', 'id'],
  ['item', 'id'],
  ['data', 'target', 'sys', 'id'],
  ['_ref'],
  ['ID'],
  ['Id'],
];

/** The keys whose values name an item rather than describe it. */
export const IDENTITY_KEYS: ReadonlySet<string | undefined> = new Set(
  IDENTITY_PATHS.map((path) => path.at(-1)),
);

/** Whether an id from `usualIdOf` is all digits. */
export function isRowNumber(id: string): boolean {
  return id.startsWith('#');
}

export function usualIdOf(item: JsonValue | undefined): string | undefined {
  if (!isObject(item)) return undefined;
  // Strapi numbers each kind of component by itself, and one list can hold several kinds.
  const kind = textOf(item.__component) ?? '';
  for (let rank = 0; rank < IDENTITY_PATHS.length; rank++) {
    const value = IDENTITY_PATHS[rank]?.reduce(childOf, item as JsonValue | undefined);
    if (typeof value !== 'string' && !isNumber(value)) continue;
    return `${/^\d+$/.test(String(value)) ? '#' : ''}${rank}${kind} ${canonical(value)}`;
  }
  return undefined;
}
