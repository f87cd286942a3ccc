import { canonical } from '../json/canonical.js';
import { dig, isNumber, isObject, type JsonObject, type JsonValue } from '../json/value.js';
import type { Comparison } from './comparison.js';

/** Each field costs a pass over the list, so only so many are tried. */
const MAX_FIELDS = 100;
const MAX_DEPTH = 3;
const SAMPLE_ITEMS = 3;
/** Longer text identifies nothing, and is slow to look up. */
const MAX_TEXT = 2000;

export type FieldPath = readonly string[];
/** A field's value in each item of a list, in a form that `===` compares. */
export type Values = readonly (string | undefined)[];

/** A field that most items have, and in which no two items of one list agree. */
export interface UniqueField {
  path: FieldPath;
  before: Values;
  after: Values;
  /** For each old item, the index of the new item that has its value. */
  partners: readonly (number | undefined)[];
  /** How many values are in both lists. */
  lasting: number;
}

/** Where the first few of some items have text or a number, shallowest first. Nulls and flags identify nothing. */
export function fieldPaths(items: readonly JsonValue[], comparison: Comparison): FieldPath[] {
  const paths = new Map<string, FieldPath>();
  const samples = items.filter(isObject).slice(0, SAMPLE_ITEMS);
  const queue = samples.map((item): [FieldPath, JsonObject] => [[], item]);
  for (const [parent, object] of queue) {
    for (const name of comparison.keysOf(object).slice(0, MAX_FIELDS)) {
      const value = object[name];
      const path = [...parent, name];
      if (typeof value === 'string' || isNumber(value)) paths.set(path.join('/'), path);
      else if (isObject(value) && path.length < MAX_DEPTH && queue.length < MAX_FIELDS)
        queue.push([path, value]);
    }
  }
  return [...paths.values()].slice(0, MAX_FIELDS);
}

/** Text or a number, in a form that `===` compares. Empty text is no value. */
export function comparable(value: JsonValue | undefined): string | undefined {
  if (typeof value === 'string') return value || undefined;
  return isNumber(value) ? canonical(value) : undefined;
}

export function uniqueField(
  path: FieldPath,
  before: readonly JsonValue[],
  after: readonly JsonValue[],
): UniqueField | undefined {
  if (countsPlaces(path, before) && countsPlaces(path, after)) return undefined;
  const olds = readUnique(path, before);
  const news = olds && readUnique(path, after);
  if (!olds || !news) return undefined;
  const partners = olds.values.map((value) => news.indexes.get(value));
  const lasting = partners.filter((partner) => partner !== undefined).length;
  return { path, before: olds.values, after: news.values, partners, lasting };
}

/** A field that counts the items from 0 or 1 belongs to the place in the list, whichever item is there. */
function countsPlaces(path: FieldPath, items: readonly JsonValue[]): boolean {
  return [0, 1].some((first) => items.every((item, index) => dig(item, ...path) === first + index));
}

function readUnique(
  path: FieldPath,
  items: readonly JsonValue[],
): { values: Values; indexes: Map<string | undefined, number> } | undefined {
  const values: (string | undefined)[] = [];
  const indexes = new Map<string | undefined, number>();
  for (const item of items) {
    const value = comparable(dig(item, ...path));
    if (value === undefined || value.length > MAX_TEXT) values.push(undefined);
    else if (indexes.has(value)) return undefined;
    else indexes.set(value, values.push(value) - 1);
  }
  return indexes.size * 2 > items.length ? { values, indexes } : undefined;
}
