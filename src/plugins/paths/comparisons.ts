import { createRequire } from 'node:module';
import type { RE2JS } from 're2js';
import { equal } from '../../json/canonical.js';
import { compareNumbers } from '../../json/decimal.js';
import { isNumber, type JsonValue } from '../../json/value.js';

/** Either side may be a path that found nothing. */
type Comparison = (a: JsonValue | undefined, b: JsonValue | undefined) => boolean;

export const COMPARISONS: ReadonlyMap<string, Comparison> = new Map<string, Comparison>([
  ['==', equal],
  ['!=', (a, b) => !equal(a, b)],
  ['<', isLess],
  ['>', (a, b) => isLess(b, a)],
  ['<=', (a, b) => isLess(a, b) || equal(a, b)],
  ['>=', (a, b) => isLess(b, a) || equal(a, b)],
]);

/** An escape, a class or a dot in a regular expression. */
const ATOM = /\\.|\[(?:\\.|[^\]\\[])*]|\./gs;

/**
 * A filter's `match` (the whole text) or `search` (any part), in linear time. An invalid expression matches
 * nothing, as RFC 9535 says.
 */
export function regexTest({ whole }: { whole: boolean }): Comparison {
  // Loaded on demand: few paths need re2js, and it is slow to load.
  const library: typeof import('re2js') = createRequire(import.meta.url)('re2js');
  const compile = (pattern: string): RE2JS | undefined => {
    try {
      // In RFC 9535, unlike RE2, a dot does not match a carriage return.
      return library.RE2JS.compile(pattern.replace(ATOM, (atom) => (atom === '.' ? '[^\\n\\r]' : atom)));
    } catch {
      return undefined;
    }
  };
  let last: { pattern: string; compiled: RE2JS | undefined } | undefined;
  return (text, pattern) => {
    if (typeof text !== 'string' || typeof pattern !== 'string') return false;
    if (last?.pattern !== pattern) last = { pattern, compiled: compile(pattern) };
    const match = last.compiled?.matcher(text);
    return (whole ? match?.matches() : match?.find()) ?? false;
  };
}

function isLess(a: JsonValue | undefined, b: JsonValue | undefined): boolean {
  // UTF-8 sorts by code point, which JavaScript's strings do not.
  if (typeof a === 'string' && typeof b === 'string') return Buffer.from(a).compare(Buffer.from(b)) < 0;
  return isNumber(a) && isNumber(b) && compareNumbers(a, b) < 0;
}
