import type { DateTime } from 'luxon';
import { invalid } from '../../lib/refusal.js';

export type DateFormat = (date: DateTime) => string;

/**
 * Gives the format for a letter repeated `length` times, as in `yyyy`, or undefined if that length is not
 * supported.
 */
type Field = (length: number) => DateFormat | undefined;

const TOKEN = /'(?:[^']|'')+'|''|([A-Za-z])\1*|[^A-Za-z]/gu;
const RESERVED = /^[A-Za-z'[\]{}#]/;

function padded(value: (date: DateTime) => number, longest = 2): Field {
  return (length) => (length > longest ? undefined : (date) => String(value(date)).padStart(length, '0'));
}

function year(value: (date: DateTime) => number): Field {
  return (length) => padded((date) => (length === 2 ? value(date) % 100 : value(date)), 9)(length);
}

/** Luxon's formats for runs of one letter, two letters, and so on. */
function styles(...formats: string[]): Field {
  return (length) => {
    const format = formats[length - 1];
    return format === undefined ? undefined : (date) => date.toFormat(format, { locale: 'en-US' });
  };
}

/** Every date is in UTC, so a zone or an offset is fixed text. */
function fixed(...texts: (string | undefined)[]): Field {
  return (length) => {
    const text = texts[length - 1];
    return text === undefined ? undefined : () => text;
  };
}

const month = styles('M', 'MM', 'MMM', 'MMMM', 'MMMMM');
const weekday = styles('c', "'0'c", 'EEE', 'EEEE', 'EEEEE');
const quarter: Field = (length) =>
  length === 4
    ? (date) => `${['1st', '2nd', '3rd', '4th'][date.quarter - 1]} quarter`
    : styles('q', 'qq', "'Q'q")(length);

/** The letters of Java's DateTimeFormatter, which Elasticsearch and so Ichno use. */
const FIELDS: Record<string, Field> = {
  G: fixed('AD', 'AD', 'AD', 'Anno Domini', 'A'),
  y: year((date) => date.year),
  u: year((date) => date.year),
  Y: year((date) => date.weekYear),
  Q: quarter,
  q: quarter,
  M: month,
  L: month,
  w: padded((date) => date.weekNumber),
  D: padded((date) => date.ordinal, 3),
  d: padded((date) => date.day),
  E: styles('EEE', 'EEE', 'EEE', 'EEEE', 'EEEEE'),
  e: weekday,
  c: weekday,
  a: styles('a'),
  H: padded((date) => date.hour),
  k: padded((date) => date.hour || 24),
  K: padded((date) => date.hour % 12),
  h: padded((date) => date.hour % 12 || 12),
  m: padded((date) => date.minute),
  s: padded((date) => date.second),
  // No bucket starts within a second.
  S: padded(() => 0, 9),
  V: fixed(undefined, 'UTC'),
  z: fixed('UTC', 'UTC', 'UTC', 'Coordinated Universal Time'),
  O: fixed('GMT', undefined, undefined, 'GMT'),
  X: fixed('Z', 'Z', 'Z', 'Z', 'Z'),
  x: fixed('+00', '+0000', '+00:00', '+0000', '+00:00'),
  Z: fixed('+0000', '+0000', '+0000', 'GMT', 'Z'),
};

/** Reads a pattern such as `yyyy-MM-dd'T'HH`. */
export function parseDateFormat(pattern: string): DateFormat {
  const parts = [...pattern.matchAll(TOKEN)].map(([token, letter]): DateFormat => {
    const write = letter === undefined ? undefined : FIELDS[letter]?.(token.length);
    if (write) return write;
    if (token === "'") throw invalid('has a quote that is never closed');
    if (token.startsWith("'")) return () => token.slice(1, -1).replaceAll("''", "'") || "'";
    if (!RESERVED.test(token)) return () => token;
    throw invalid(
      `has "${token}", which is not supported. Put plain text in single quotes; the letters are ${Object.keys(FIELDS).join(' ')}`,
    );
  });
  return (date) => parts.map((part) => part(date)).join('');
}
