import { segmentsOf } from '../json/pointer.js';
import { childOf, type JsonValue } from '../json/value.js';
import { shorten } from '../lib/text.js';
import { spellInvisible } from './invisible.js';

const ITEM_NAME_KEYS = ['title', 'name', 'label', 'sku'];
const MAX_PARTS = 8;

/** A path into `root` as people read it, such as `variants`, `#2 (Large)`, `price`. */
export function fieldName(root: JsonValue | undefined, pointer: string): string[] {
  let value = root;
  const parts = segmentsOf(pointer).map((segment) => {
    const inArray = Array.isArray(value);
    value = childOf(value, segment);
    return inArray ? itemName(Number(segment), value) : keyName(segment);
  });
  if (parts.length === 0) return ['Whole value'];
  return parts.length > MAX_PARTS ? [...parts.slice(0, 2), '…', ...parts.slice(3 - MAX_PARTS)] : parts;
}

export function keyName(key: string): string {
  const name = shorten(spellInvisible(shorten(key, 60)), 60);
  return key === '' || key.trim() !== key ? `"${name}"` : name;
}

export function itemName(index: number, item?: JsonValue): string {
  const name = ITEM_NAME_KEYS.map((key) => childOf(item, key)).find(
    (each) => typeof each === 'string' && each !== '',
  );
  return name ? `#${index + 1} (${shorten(name as string, 30)})` : `#${index + 1}`;
}
