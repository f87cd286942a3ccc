import { childOf, type JsonValue } from '../json/value.js';
import type { Comparison } from './comparison.js';
import { findKey, type Key, support } from './find-key.js';
import { type Features, featuresOf, similarity } from './similarity.js';
import { comparable, type Values } from './unique-fields.js';
import { isRowNumber, usualIdOf } from './usual-ids.js';

/** Two states of a list. `olds` and `news` are what is left of them without the equal items at both ends. */
interface ListChange {
  before: readonly JsonValue[];
  after: readonly JsonValue[];
  /** The number of equal items at the start. */
  head: number;
  olds: readonly JsonValue[];
  news: readonly JsonValue[];
}

type BothSides = readonly [olds: Values, news: Values];

/** What is known of which items are which. Indexes are those of `olds` and `news`. */
export interface Identities {
  /** Items that have the same id are one item. No id repeats on its side. */
  ids?: BothSides;
  /** Every item has an id, and another id is another item, so no more can pair. */
  complete?: boolean;
  /** Weaker than ids, but better than position where likeness costs too much. */
  hints?: BothSides;
  /**
   * `different` items never pair. Items with other ids may, since some senders give a whole list new ones. That is
   * common for row numbers, and rare for other ids.
   */
  relation(old: number, index: number): 'different' | 'other-numbers' | 'other-ids' | 'unknown';
}

/** Identifies items by a field that the type names, else by a usual id, else by a field found from the data. */
export function identify(list: ListChange, comparison: Comparison): Identities {
  const { before, after, head, olds, news } = list;
  if (olds.length === 0 || news.length === 0) return { complete: true, relation: () => 'different' };

  for (const name of comparison.arrayKeys) {
    const read = (item: JsonValue): string | undefined => comparable(childOf(item, name));
    if (before.some(read) && after.some(read)) return byIds([olds.map(read), news.map(read)]);
  }

  const oldIds = withoutRepeats(olds.map(usualIdOf));
  const newIds = withoutRepeats(news.map(usualIdOf));
  const kept = new Set(oldIds);
  const lasts =
    (head > 0 && usualIdOf(before[0])) ||
    (head + olds.length < before.length && usualIdOf(before.at(-1))) ||
    newIds.some((id) => id && kept.has(id));
  if (lasts && oldIds.some(Boolean)) return byIds([oldIds, newIds]);

  const key = findKey(before, after, olds, oldIds.some(Boolean) && newIds.some(Boolean), comparison);
  const relation: Identities['relation'] = (old, index) => {
    const id = newIds[index];
    if (!oldIds[old] || !id) return 'unknown';
    return isRowNumber(id) ? 'other-numbers' : 'other-ids';
  };
  if (!key) return { relation };
  const values: BothSides = [
    key.field.before.slice(head, head + olds.length),
    key.field.after.slice(head, head + news.length),
  ];
  if (key.kind === 'id') return byIds(values);
  if (key.kind === 'quantity') return { hints: values, relation };
  return { ids: values, relation: labelRelation(key, head, comparison) };
}

function byIds([olds, news]: BothSides): Identities {
  const ids: BothSides = [withoutRepeats(olds), withoutRepeats(news)];
  return {
    ids,
    complete: ids.every((side) => side.every(Boolean)),
    hints: [olds, news],
    relation: (old, index) =>
      olds[old] && news[index] && olds[old] !== news[index] ? 'different' : 'unknown',
  };
}

/** A code or prose can be edited, so the list's other lasting fields help to tell an edit from another item. */
function labelRelation(key: Key, head: number, comparison: Comparison): Identities['relation'] {
  const { field, kind, lastingFields } = key;
  const words = new Map<string, Features>();
  const wordsOf = (text: string): Features => {
    if (!words.has(text)) words.set(text, featuresOf(text, comparison));
    return words.get(text) as Features;
  };
  return (old, index) => {
    const [was, is] = [field.before[head + old], field.after[head + index]];
    if (!was || !is) return 'unknown';
    const agreeing = lastingFields.filter(({ partners }) => partners[head + old] === head + index);
    if (support(agreeing.length, lastingFields.length) >= 0) return 'unknown';
    const rewritten =
      kind === 'prose' && (lastingFields.length === 1 || similarity(wordsOf(was), wordsOf(is)) > 0.5);
    return rewritten ? 'unknown' : 'different';
  };
}

function withoutRepeats(values: Values): Values {
  if (new Set(values).size === values.length) return values;
  const counts = new Map<string | undefined, number>();
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
  return values.map((value) => (counts.get(value) === 1 ? value : undefined));
}
