import { type DateOptions, parseDate } from '../json/dates.js';
import { isObject, type JsonObject, type JsonValue, textOf } from '../json/value.js';
import { invalid } from '../lib/refusal.js';
import type { Delivery } from './plugin.js';

/** A required field, as text. `name` is what the refusal calls the field. */
export function requiredText(value: JsonValue | undefined, name: string): string {
  const text = textOf(value);
  if (text) return text;
  const missing = value === undefined || value === null || value === '';
  throw invalid(missing ? `${name} was not found in the delivery.` : `${name} must be a string or a number.`);
}

export function requiredHeader({ headers }: Delivery, name: string): string {
  return requiredText(headers[name.toLowerCase()], `The header ${name}`);
}

/** Undefined for a missing date. A date that cannot be read is refused. */
export function optionalDate(
  value: JsonValue | undefined,
  name: string,
  options?: DateOptions,
): number | undefined {
  if (value === undefined || value === null || value === '') return undefined;
  return parseDate(requiredText(value, name), { ...options, subject: name });
}

/** An epoch time from a signature, in milliseconds. It is only a stand-in, so a bad one is left out and not refused. */
export function signedTime(text: string | undefined, unit: 'seconds' | 'milliseconds'): number | undefined {
  const digits = unit === 'seconds' ? `${text}000` : `${text}`;
  return /^\d{13}$/.test(digits) ? Number(digits) : undefined;
}

/** The members of an object that pass a test. Any other value has none. */
export function fieldsOf(
  value: JsonValue | undefined,
  test: (name: string, field: JsonValue) => boolean,
): JsonObject {
  const entries = isObject(value) ? Object.entries(value) : [];
  return Object.fromEntries(entries.filter(([name, field]) => test(name, field)));
}

/** One id from several parts. Escaping keeps `["a:b", "c"]` apart from `["a", "b:c"]`. */
export function joinId(parts: readonly string[]): string {
  return parts.map((part) => part.replaceAll('%', '%25').replaceAll(':', '%3A')).join(':');
}

/** Like `joinId`, but a single part stays as it is. */
export function asOneId(parts: readonly string[]): string {
  return parts.length === 1 ? (parts[0] as string) : joinId(parts);
}
