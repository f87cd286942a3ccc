import { ExactNumber } from './exact-number.js';

export type JsonScalar = null | boolean | number | string | ExactNumber;
export type JsonValue = JsonScalar | JsonValue[] | JsonObject;
export type JsonContainer = JsonValue[] | JsonObject;
export interface JsonObject {
  [key: string]: JsonValue;
}

export function isContainer(value: JsonValue | undefined): value is JsonContainer {
  return typeof value === 'object' && value !== null && !(value instanceof ExactNumber);
}

export function isObject(value: JsonValue | undefined): value is JsonObject {
  return isContainer(value) && !Array.isArray(value);
}

export function isNumber(value: JsonValue | undefined): value is number | ExactNumber {
  return typeof value === 'number' || value instanceof ExactNumber;
}

const ARRAY_INDEX = /^(?:0|[1-9]\d*)$/;

export function isArrayIndex(segment: string): boolean {
  return ARRAY_INDEX.test(segment);
}

/** A member or item. Nothing inherited, such as `toString` or `length`, is ever found. */
export function childOf(value: JsonValue | undefined, segment: string): JsonValue | undefined {
  if (Array.isArray(value)) return isArrayIndex(segment) ? value[Number(segment)] : undefined;
  return isObject(value) && Object.hasOwn(value, segment) ? value[segment] : undefined;
}

/** The value at the end of a path of keys and indexes, if there is one. */
export function dig(value: JsonValue | undefined, ...segments: readonly string[]): JsonValue | undefined {
  return segments.reduce(childOf, value);
}

/** Sets a member or item. Plain assignment to `__proto__` would replace the prototype instead. */
export function setChild(container: JsonContainer, segment: string, value: JsonValue): void {
  Object.defineProperty(container, segment, { value, enumerable: true, writable: true, configurable: true });
}

/** A copy of a container with each member or item passed through `map`. */
export function mapChildren(
  container: JsonContainer,
  map: (child: JsonValue, segment: string) => JsonValue,
): JsonContainer {
  if (Array.isArray(container)) return container.map((item, index) => map(item, String(index)));
  return Object.fromEntries(Object.entries(container).map(([key, child]) => [key, map(child, key)]));
}

/** A string as it is, or the digits of a number. Other values have no text. */
export function textOf(value: JsonValue | undefined): string | undefined {
  if (typeof value === 'string') return value;
  return isNumber(value) ? String(value) : undefined;
}
