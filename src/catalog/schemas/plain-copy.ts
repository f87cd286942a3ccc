import { isWhole } from '../../json/decimal.js';
import { ExactNumber } from '../../json/exact-number.js';
import { isContainer, type JsonContainer, type JsonValue, mapChildren } from '../../json/value.js';

const originals = new WeakMap<JsonContainer, JsonContainer>();

/** A copy that Ajv can read, with a double for each exact number. `originalOf` leads back from any container in it. */
export function plainCopy(value: JsonValue): JsonValue {
  if (value instanceof ExactNumber) return approximate(value);
  if (!isContainer(value)) return value;
  const copy = mapChildren(value, plainCopy);
  originals.set(copy, value);
  return copy;
}

export function originalOf(container: JsonContainer): JsonContainer {
  return originals.get(container) ?? container;
}

export function holdsExactNumber(value: JsonValue): boolean {
  return isContainer(value) ? Object.values(value).some(holdsExactNumber) : value instanceof ExactNumber;
}

/** A double for Ajv to check `type` against: always finite, and whole exactly when the exact number is whole. */
function approximate(number: ExactNumber): number {
  const nearest = Math.max(-Number.MAX_VALUE, Math.min(Number(number.digits), Number.MAX_VALUE));
  if (isWhole(number) || !Number.isInteger(nearest)) return nearest;
  return number.digits.startsWith('-') ? -0.5 : 0.5;
}
