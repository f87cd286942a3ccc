import { segmentsOf } from '../json/pointer.js';
import { childOf, type JsonValue } from '../json/value.js';
import { shorten } from '../lib/text.js';

const ITEM_NAME_KEYS = ['title', 'name', 'label', 'sku'];
const MAX_STEPS = 8;

/** A path as people read it, one step an entry: `variants`, `#2 (Large)`, `price`. `root` is the value that it points into. */
export function fieldName(root: JsonValue | undefined, pointer: string): string[] {
  let value = root;
  const steps = segmentsOf(pointer).map((segment) => {
    const inArray = Array.isArray(value);
    value = childOf(value, segment);
    return inArray ? itemName(Number(segment), value) : keyName(segment);
  });
  if (steps.length === 0) return ['Whole value'];
  return steps.length > MAX_STEPS ? [...steps.slice(0, 2), '…', ...steps.slice(3 - MAX_STEPS)] : steps;
}

export function keyName(key: string): string {
  return key === '' || key.trim() !== key ? `"${shorten(key, 60)}"` : shorten(key, 60);
}

export function itemName(index: number, item?: JsonValue): string {
  const name = ITEM_NAME_KEYS.map((key) => childOf(item, key)).find(
    (each) => typeof each === 'string' && each !== '',
  );
  return name ? `#${index + 1} (${shorten(name as string, 30)})` : `#${index + 1}`;
}
