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

/** One value of an event, such as its date, with the paths or headers to try for it. */
export interface Field {
  /** The first value found that is not null. */
  find: Lookup;
  /** The keyword that applies when nothing is found, such as `arrival` in `$.date || arrival`. */
  fallback: string | undefined;
}

const OR = /\|\|/y;
const COMMA = /,/y;

/** Compiles paths or headers with `||` between them. The last may be one of `keywords` instead. */
export function compileField(text: string, keywords: readonly string[] = []): Field {
  return parseAll(text, (scanner) => readField(scanner, keywords));
}

/** Compiles the comma-separated fields whose values are joined into an id. */
export function compileIdParts(text: string): Field[] {
  return parseAll(text, (scanner) => scanner.list(COMMA, () => readField(scanner, [])));
}

/**
 * Compiles the paths to the items of a batch. A match that is an array stands for its items. The result is
 * empty for an empty batch, and undefined if the body has no batch.
 */
export function compileEach(text: string): (body: JsonValue) => JsonValue[] | undefined {
  const queries = parseAll(text, (scanner) => scanner.list(OR, () => readPath(scanner, [])));
  return (body) => {
    for (const query of queries) {
      const matches = query.all(body, body).filter((match) => match !== null);
      if (matches.length > 0) return matches.flat();
    }
    // `$.events[*]` matches nothing in an empty batch, though the batch is there.
    return queries.some((query) => Array.isArray(query.atPrefix(body))) ? [] : undefined;
  };
}

function parseAll<Result>(text: string, read: (scanner: Scanner) => Result): Result {
  const scanner = new Scanner(text);
  const result = read(scanner);
  scanner.expect(/$/y, 'nothing more');
  return result;
}

function readField(scanner: Scanner, keywords: readonly string[]): Field {
  const lookups: Lookup[] = [];
  let fallback: string | undefined;
  do {
    fallback = keywords.find((keyword) => scanner.take(new RegExp(`${keyword}\\b`, 'iy')));
    if (!fallback) lookups.push(readLookup(scanner, keywords));
  } while (!fallback && scanner.take(OR));

  const find: Lookup = (scope) => {
    for (const lookup of lookups) {
      const value = lookup(scope);
      if (value !== undefined && value !== null) return value;
    }
    return undefined;
  };
  return { find, fallback };
}

function readLookup(scanner: Scanner, keywords: readonly string[]): Lookup {
  if (scanner.take(/header:/iy)) {
    const name = scanner.expect(/[\w.-]+/y, "a header's name").toLowerCase();
    return ({ delivery }) => headerText(delivery, name);
  }
  const start = scanner.take(/body:/iy) ? 'body' : 'item';
  const query = readPath(scanner, ['header:NAME', ...keywords]);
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
