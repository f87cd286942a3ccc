import { isUtf8 } from 'node:buffer';
import { unescape as percentDecode } from 'node:querystring';
import type { JsonValue } from '../../json/value.js';
import type { Delivery } from '../plugin.js';
import type { Query } from './filter.js';
import { readQuery } from './query.js';
import { Scanner } from './scanner.js';

/** Where a field is looked for. */
export interface Scope {
  delivery: Delivery;
  body: JsonValue;
  /** What `$` means: the body, or one item of a batch. */
  item: JsonValue;
}

type Lookup = (scope: Scope) => JsonValue | undefined;

/** One value of an event, which may be in one of several places. */
export interface Field {
  /** The first value that is there and is not null. */
  find: Lookup;
  /** The word that the list of places ends in, if any. */
  otherwise: string | undefined;
}

const OR = /\|\|/y;
const COMMA = /,/y;

/** Compiles places with `||` between them. `words` are what may stand in the last place instead. */
export function compileField(text: string, words: readonly string[] = []): Field {
  return whole(text, (scanner) => readField(scanner, words));
}

/** Compiles the fields, with commas between them, that an id is joined from. */
export function compileParts(text: string): Field[] {
  return whole(text, (scanner) => scanner.list(COMMA, () => readField(scanner, [])));
}

/**
 * Compiles the paths to the items of a batch. A match that is an array stands for its items. The result is
 * empty for an empty batch, and missing for a body that has no batch where it should be.
 */
export function compileEach(text: string): (body: JsonValue) => JsonValue[] | undefined {
  const queries = whole(text, (scanner) => scanner.list(OR, () => readPath(scanner, [])));
  return (body) => {
    for (const query of queries) {
      const matches = query.all(body, body).filter((match) => match !== null);
      if (matches.length > 0) return matches.flat();
    }
    return queries.some((query) => Array.isArray(query.atPrefix(body))) ? [] : undefined;
  };
}

function whole<Result>(text: string, read: (scanner: Scanner) => Result): Result {
  const scanner = new Scanner(text);
  const result = read(scanner);
  scanner.expect(/$/y, 'nothing more');
  return result;
}

function readField(scanner: Scanner, words: readonly string[]): Field {
  const lookups: Lookup[] = [];
  let otherwise: string | undefined;
  do {
    otherwise = words.find((word) => scanner.take(new RegExp(`${word}\\b`, 'iy')));
    if (!otherwise) lookups.push(readLookup(scanner, words));
  } while (!otherwise && scanner.take(OR));

  const find: Lookup = (scope) => {
    for (const lookup of lookups) {
      const value = lookup(scope);
      if (value !== undefined && value !== null) return value;
    }
    return undefined;
  };
  return { find, otherwise };
}

function readLookup(scanner: Scanner, words: readonly string[]): Lookup {
  if (scanner.take(/header:/iy)) {
    const name = scanner.expect(/[\w.-]+/y, "a header's name").toLowerCase();
    return ({ delivery }) => headerText(delivery, name);
  }
  const start = scanner.take(/body:/iy) ? 'body' : 'item';
  const query = readPath(scanner, ['header:NAME', ...words]);
  if (query.isSingular) return (scope) => query.atPrefix(scope[start]);
  return (scope) => query.all(scope[start], scope[start])[0];
}

function readPath(scanner: Scanner, alternatives: readonly string[]): Query {
  scanner.expect(/\$/y, ['a start such as $.id', ...alternatives].join(' or '));
  return readQuery(scanner);
}

/** Node reads a header's bytes as Latin-1, though most senders mean UTF-8. CloudEvents percent-encodes its own. */
function headerText({ headers }: Delivery, name: string): string | undefined {
  const value = headers[name];
  if (typeof value !== 'string') return undefined;
  if (name.startsWith('ce-')) return percentDecode(value);
  const bytes = Buffer.from(value, 'latin1');
  return isUtf8(bytes) && bytes.toString('latin1') === value ? bytes.toString() : value;
}
