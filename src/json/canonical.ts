import { ExactNumber } from './exact-number.js';
import { childOf, isContainer, isNumber, type JsonScalar, type JsonValue } from './value.js';

/**
 * A text that two values share exactly when they are equal, whatever their key order or spelling of
 * numbers. Stored fingerprints and digests are taken of it, so it must never change.
 */
export function canonical(value: JsonValue): string {
  if (!isContainer(value)) return canonicalScalar(value);
  let text = '';
  if (Array.isArray(value)) {
    for (const item of value) text += canonical(item);
    return `[${text}]`;
  }
  for (const key of sortedKeys(value)) text += canonicalScalar(key) + canonical(value[key] as JsonValue);
  return `{${text}}`;
}

/** Sorted by UTF-16 code unit. For a few keys, an insertion sort is faster than the built-in sort. */
function sortedKeys(object: object): string[] {
  const keys = Object.keys(object);
  if (keys.length > 16) return keys.sort();
  for (let next = 1; next < keys.length; next++) {
    const key = keys[next] as string;
    let at = next;
    for (; at > 0 && (keys[at - 1] as string) > key; at--) keys[at] = keys[at - 1] as string;
    keys[at] = key;
  }
  return keys;
}

function canonicalScalar(value: JsonScalar): string {
  // A length prefix is faster than escaping, but a lone surrogate must be escaped to survive UTF-8.
  if (typeof value === 'string')
    return value.isWellFormed() ? `s${value.length}:${value}` : JSON.stringify(value);
  return `${value instanceof ExactNumber ? value.canonical : value};`;
}

/** Whether two values are equal. Key order is no difference, nor is `1.0` against `1`. */
export function equal(a: JsonValue | undefined, b: JsonValue | undefined): boolean {
  if (a === b) return true;
  if (!isContainer(a) || !isContainer(b)) {
    return isNumber(a) && isNumber(b) && canonicalScalar(a) === canonicalScalar(b);
  }
  if (Array.isArray(a) || Array.isArray(b)) {
    return (
      Array.isArray(a) && Array.isArray(b) && a.length === b.length && a.every((item, i) => equal(item, b[i]))
    );
  }
  const keys = Object.keys(a);
  return keys.length === Object.keys(b).length && keys.every((key) => equal(a[key], childOf(b, key)));
}
