import { InvalidInputError } from './errors.js';

/** An integer beyond 2^53 is a `bigint`. Any other number that a double would change is a `Decimal`. */
export type Json = null | boolean | number | bigint | Decimal | string | Json[] | { [key: string]: Json };

const NUMBER = /^-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?$/;
const INTEGER = /^-?\d+$/;
/** An escape, a quote, or what may be a number. */
const TOKEN = /\\.|"|-?\d[\d.eE+-]*/g;

/** A number kept as its digits, such as `0.12345678901234567890` or `1e400`. */
export class Decimal {
  constructor(readonly digits: string) {
    if (!NUMBER.test(digits)) throw new InvalidInputError(`"${digits}" is not a JSON number.`);
  }

  toString(): string {
    return this.digits;
  }
}

/** `JSON.parse`, without the loss of any digit. */
export function parseJson(text: string): Json {
  const marker = randomHex();
  let inString = false;
  const marked = text.replace(TOKEN, (token) => {
    if (token === '"') inString = !inString;
    return inString || token === '"' || fitsDouble(token) ? token : `"${marker}${token}"`;
  });
  if (marked.length === text.length) return JSON.parse(text);
  return JSON.parse(marked, (_key, value: unknown) => {
    if (typeof value !== 'string' || !value.startsWith(marker)) return value;
    const digits = value.slice(marker.length);
    return INTEGER.test(digits) && digits !== '-0' ? BigInt(digits) : new Decimal(digits);
  });
}

/** `JSON.stringify`, which also writes a `bigint` and a `Decimal`, and refuses to turn NaN into null. */
export function stringifyJson(value: unknown, indent?: number): string {
  const marker = randomHex();
  function mark(this: Record<string, unknown>, key: string, converted: unknown): unknown {
    // `converted` has been through toJSON, which many programs define on bigints to make strings of them.
    const original = this[key];
    if (typeof original === 'bigint' || original instanceof Decimal) return `${marker}${original}`;
    if (typeof converted === 'number' && !Number.isFinite(converted))
      throw new InvalidInputError(`"${key}" is ${converted}, which JSON cannot hold.`);
    return typeof converted === 'bigint' ? `${marker}${converted}` : converted;
  }
  try {
    return JSON.stringify(value, mark, indent).replace(new RegExp(`"${marker}([^"]+)"`, 'g'), '$1');
  } catch (cause) {
    if (cause instanceof InvalidInputError) throw cause;
    throw new InvalidInputError(`The value cannot be written as JSON: ${cause}`, { cause });
  }
}

/** Sixteen random bytes, in hexadecimal. */
export function randomHex(): string {
  const bytes = crypto.getRandomValues(new Uint8Array(16));
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, '0')).join('');
}

function fitsDouble(digits: string): boolean {
  const nearest = Number(digits);
  return String(nearest) === digits && (Number.isSafeInteger(nearest) || !INTEGER.test(digits));
}
