import { invalid, messageOf } from '../lib/refusal.js';
import { ExactNumber, STAND_IN } from './exact-number.js';
import { isContainer, type JsonValue, mapChildren } from './value.js';

export const MAX_NESTING = 512;
const MAX_NUMBER_LENGTH = 10_000;

const NUMBER = /-?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?/y;
const STAND_INS = new RegExp(`"${STAND_IN}([^"]+)"`, 'g');

interface Span {
  start: number;
  end: number;
}

/**
 * Parses JSON without losing a digit. The native parser does the work; a number that it would round is
 * first swapped for a string, and comes back as an `ExactNumber`. Of a repeated key, the last wins.
 */
export function parseJson(text: string, subject = 'The body', maxNesting: number = MAX_NESTING): JsonValue {
  const inexact = scan(text, subject, maxNesting);
  let value: JsonValue;
  try {
    value = JSON.parse(text);
  } catch (error) {
    throw invalid(`${subject} is not valid JSON: ${withoutExcerpt(messageOf(error))}.`);
  }
  return inexact.length === 0 ? value : revive(JSON.parse(withStandIns(text, inexact)));
}

/** Serialises any structure that may hold exact numbers. */
export function stringifyJson(value: unknown, indent?: number): string {
  const text = JSON.stringify(value, undefined, indent);
  return text.includes(STAND_IN) ? text.replace(STAND_INS, '$1') : text;
}

/** Checks the limits, and finds the numbers whose digits a double would change. */
function scan(text: string, subject: string, maxNesting: number): Span[] {
  const inexact: Span[] = [];
  let depth = 0;
  for (let at = 0; at < text.length; at++) {
    const char = text[at] as string;
    if (char === '"') {
      at = closingQuote(text, at);
    } else if (char === '{' || char === '[') {
      if (++depth > maxNesting)
        throw invalid(`${subject} is nested deeper than the limit of ${MAX_NESTING}.`);
    } else if (char === '}' || char === ']') {
      depth--;
    } else if (char === '-' || (char >= '0' && char <= '9')) {
      NUMBER.lastIndex = at;
      const digits = NUMBER.exec(text)?.[0] ?? char;
      if (digits.length > MAX_NUMBER_LENGTH) {
        throw invalid(`${subject} has a number longer than the limit of ${MAX_NUMBER_LENGTH} digits.`);
      }
      if (!survivesDouble(digits)) inexact.push({ start: at, end: at + digits.length });
      at += digits.length - 1;
    }
  }
  return inexact;
}

function closingQuote(text: string, opening: number): number {
  for (let at = text.indexOf('"', opening + 1); at !== -1; at = text.indexOf('"', at + 1)) {
    let backslashes = 0;
    while (text[at - 1 - backslashes] === '\\') backslashes++;
    if (backslashes % 2 === 0) return at;
  }
  return text.length;
}

function survivesDouble(digits: string): boolean {
  // Any 15 digits survive, unless an exponent takes them out of range. Negative zero would lose its sign.
  if (digits.length <= 15 && !/[eE]|^-0(?:\.0+)?$/.test(digits)) return true;
  return String(Number(digits)) === digits;
}

function withStandIns(text: string, spans: readonly Span[]): string {
  let result = '';
  let done = 0;
  for (const { start, end } of spans) {
    result += `${text.slice(done, start)}"${STAND_IN}${text.slice(start, end)}"`;
    done = end;
  }
  return result + text.slice(done);
}

function revive(value: JsonValue): JsonValue {
  if (typeof value === 'string' && value.startsWith(STAND_IN)) {
    return new ExactNumber(value.slice(STAND_IN.length));
  }
  return isContainer(value) ? mapChildren(value, revive) : value;
}

/** V8 quotes the text around a fault. The reason may be stored or logged, and the text may be a secret. */
function withoutExcerpt(message: string): string {
  return message.endsWith(' is not valid JSON')
    ? (/^Unexpected token '.+?'/su.exec(message)?.[0] ?? 'Unexpected text')
    : message;
}
