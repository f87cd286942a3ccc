import { parseJson, stringifyJson } from '../json/exact-json.js';

/** Never the first byte of UTF-8. */
const UTF16_MARKER = 0xff;

/** Users' text as it is stored: UTF-8, or marked UTF-16 where half a surrogate pair would not survive that. */
export function toBytes(text: string): Buffer;
export function toBytes(text: string | null | undefined): Buffer | null;
export function toBytes(text: string | null | undefined): Buffer | null {
  if (text === null || text === undefined) return null;
  return text.isWellFormed()
    ? Buffer.from(text)
    : Buffer.concat([Buffer.of(UTF16_MARKER), Buffer.from(text, 'utf16le')]);
}

export function toText(bytes: Buffer): string;
export function toText(bytes: Buffer | null): string | null;
export function toText(bytes: Buffer | null): string | null {
  if (bytes === null) return null;
  return bytes[0] === UTF16_MARKER ? bytes.toString('utf16le', 1) : bytes.toString();
}

export function toJsonBytes(value: unknown): Buffer {
  return Buffer.from(stringifyJson(value));
}

export function fromJsonBytes<Value>(bytes: Buffer): Value {
  return parseJson(bytes.toString(), 'A stored value', Number.POSITIVE_INFINITY) as Value;
}

/** The bounds of a range that holds exactly the byte strings that start with some UTF-8 text. */
export function prefixRange(prefix: Buffer): [Buffer, Buffer] {
  return [prefix, Buffer.concat([prefix, Buffer.of(0xff)])];
}
