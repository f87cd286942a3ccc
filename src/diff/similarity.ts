import { canonical } from '../json/canonical.js';
import { childOf, isContainer, type JsonValue } from '../json/value.js';
import type { Comparison } from './comparison.js';
import { IDENTITY_KEYS } from './usual-ids.js';

/** An item is judged by its beginning, so that a huge one costs no more than a large one. */
const MAX_FEATURES = 400;
const MAX_TEXT = 2000;
/** A key is repeated in the feature of each word below it. */
const MAX_KEY = 200;

export type Features = ReadonlySet<string>;

/**
 * The keys, values and words of an item, shallowest first. Ids are left out, since pairing by id has been tried
 * already.
 */
export function featuresOf(item: JsonValue, comparison: Comparison): Features {
  const features = new Set<string>();
  const queue: [string, JsonValue][] = [['', item]];
  for (const [key, value] of queue) {
    if (features.size >= MAX_FEATURES) break;
    if (IDENTITY_KEYS.has(key) && !isContainer(value)) continue;
    if (typeof value === 'string') {
      for (const word of value.slice(0, MAX_TEXT).split(/\s+/)) features.add(`${key} ${word}`);
    } else if (!isContainer(value)) {
      features.add(`${key}=${canonical(value)}`);
    } else if (Array.isArray(value)) {
      for (const child of value.slice(0, Math.max(MAX_FEATURES - queue.length, 0))) queue.push([key, child]);
    } else {
      for (const name of comparison.keysOf(value).slice(0, Math.max(MAX_FEATURES - queue.length, 0))) {
        features.add(`${name}:`);
        queue.push([name.slice(0, MAX_KEY), childOf(value, name) as JsonValue]);
      }
    }
  }
  return features;
}

/** From 0 for nothing in common to 1 for everything (the Dice coefficient). */
export function similarity(a: Features, b: Features): number {
  let shared = 0;
  for (const feature of a) if (b.has(feature)) shared++;
  // Items that are nothing but an id have only that key in common.
  return shared === 0 || (shared === 1 && a.size + b.size === 2) ? 0 : (2 * shared) / (a.size + b.size);
}
