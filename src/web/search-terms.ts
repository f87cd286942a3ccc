import { parseJson } from '../json/exact-json.js';
import type { JsonValue } from '../json/value.js';
import { invalid } from '../lib/refusal.js';
import type { PathMatcher, SearchQuery } from '../search/query.js';
import { patternMatcher } from '../search/query.js';

// Parses the search filters that the changes page and GET /api/v1/changes share.

type Tag = NonNullable<SearchQuery['tags']>[number];

export function readLabel(text: string): Tag {
  const [, name, value] = /^([^:]+):(.*)$/s.exec(text) ?? [];
  if (name === undefined || value === undefined)
    throw invalid(`The label "${text}" must be written as NAME:VALUE, such as environment:main.`);
  return { kind: 'label or key', name, value };
}

/** Parses the text as JSON. Text that is not JSON is taken as a string. */
export function readValue(text: string): JsonValue {
  try {
    return parseJson(text);
  } catch {
    return text;
  }
}

/** A value without a path is looked for in every field. */
export function changeQueries(
  path: string | undefined,
  before: JsonValue | undefined,
  after: JsonValue | undefined,
  matcherOf: (path: string) => PathMatcher = patternMatcher,
): SearchQuery['changes'] {
  if (path === undefined && before === undefined && after === undefined) return [];
  return [{ path: matcherOf(path ?? ''), before, after }];
}
