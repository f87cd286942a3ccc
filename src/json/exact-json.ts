import { invalid, messageOf } from '../lib/refusal.js';
import { ExactNumber, NUMBER_MARKER } from './exact-number.js';
import { isContainer, type JsonValue, mapChildren } from './value.js';

export const MAX_NESTING = 512;
const MAX_NUMBER_LENGTH = 10_000;
/** Indentation may add this many characters, and `times` the length of the text without it. */
const MAX_INDENTATION = { characters: 1_000_000, times: 10 };

const NUMBER = /-?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?/y;
const MARKED_NUMBERS = new RegExp(`"${NUMBER_MARKER}([^"]+)"`, 'g');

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
  return inexact.length === 0 ? value : revive(JSON.parse(markNumbers(text, inexact)));
}

/**
 * Serialises any structure that may hold exact numbers. One with many values very deep down is not indented, since
 * that could make it hundreds of times as long.
 */
export function stringifyJson(value: unknown, indent?: number): string {
  let text = JSON.stringify(value);
  if (
    indent &&
    sumOfDepths(value, 0) * indent <= MAX_INDENTATION.characters + MAX_INDENTATION.times * text.length
  )
    text = JSON.stringify(value, undefined, indent);
  return text.includes(NUMBER_MARKER) ? text.replace(MARKED_NUMBERS, '$1') : text;
}

function sumOfDepths(value: unknown, depth: number): number {
  let sum = depth;
  if (typeof value === 'object' && value !== null)
    for (const child of Object.values(value)) sum += sumOfDepths(child, depth + 1);
  return sum;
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

function markNumbers(text: string, spans: readonly Span[]): string {
  let result = '';
  let done = 0;
  for (const { start, end } of spans) {
    result += `${text.slice(done, start)}"${NUMBER_MARKER}${text.slice(start, end)}"`;
    done = end;
  }
  return result + text.slice(done);
}

function revive(value: JsonValue): JsonValue {
  if (typeof value === 'string' && value.startsWith(NUMBER_MARKER)) {
    return new ExactNumber(value.slice(NUMBER_MARKER.length));
  }
  return isContainer(value) ? mapChildren(value, revive) : value;
}

/** V8's message quotes the text around the error, which may hold a secret, and the message may be stored or logged. */
function withoutExcerpt(message: string): string {
  return message.endsWith(' is not valid JSON')
    ? (/^Unexpected token '.+?'/su.exec(message)?.[0] ?? 'Unexpected text')
    : message;
}
