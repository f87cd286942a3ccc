import type { TrackedType } from '../../../catalog/catalog.js';
import { childOf, isContainer, type JsonValue } from '../../../json/value.js';

/** Stands for an ignored value. It is told from any real value by its identity. */
export const IGNORED: JsonValue = [];

/**
 * A copy of some content with `IGNORED` at each ignored path. Testing each path instead would read the keys above
 * it again and again.
 */
export function markIgnored(data: JsonValue, type: TrackedType): JsonValue {
  return type.ignore.replaceCovered(data, () => IGNORED);
}

export function withoutIgnored(data: JsonValue, type: TrackedType): JsonValue {
  const visit = (value: JsonValue, marked: JsonValue | undefined): JsonValue => {
    if (marked === value || marked === IGNORED || !isContainer(value)) return value;
    if (Array.isArray(value)) return value.map((item, index) => visit(item, childOf(marked, String(index))));
    const kept = Object.entries(value).filter(([key]) => childOf(marked, key) !== IGNORED);
    // If every field is ignored, show them all: the object would otherwise look empty.
    if (kept.length === 0) return value;
    return Object.fromEntries(kept.map(([key, child]) => [key, visit(child, childOf(marked, key))]));
  };
  return visit(data, markIgnored(data, type));
}
