import { DateTime, FixedOffsetZone } from 'luxon';
import type { Refusal } from '../lib/refusal.js';

/**
 * The zone of a date that gives no offset. It acts as UTC, but is a separate object so that `===` tells the two
 * apart.
 */
export const NO_ZONE: FixedOffsetZone = Object.create(FixedOffsetZone.utcInstance);

/** A date as it was written. */
export interface WrittenDate {
  date: DateTime;
  hasTime: boolean;
  /** The name of a zone, such as Europe/Paris, if one was given. */
  zone?: string | undefined;
}

interface Day {
  year: number;
  month: number;
  day: number;
}

const TIME = new RegExp(
  [
    /(?:^|(?<=\d{4}):|[\sT,_])(?:at )?(?<hour>\d\d?)/,
    /(?::(?<minute>\d\d)(?::(?<second>\d\d)(?:[.,](?<fraction>\d+))?)?|(?= ?[ap]\.?m\b))/,
    / ?(?<half>[ap]\.?m\b\.?)? ?/,
    // Go writes both an offset and a name.
    /(?:(?:GMT|UTC)?(?<hours>[+-]\d\d?):?(?<minutes>\d\d)?(?: [A-Z]{3,5}$)?|(?<name>[A-Z][\w/+-]*))?/,
  ]
    .map((part) => part.source)
    .join(''),
  'i',
);
const WEEKDAY = /^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*$/i;
/** RFC 2822 still allows a year of two digits, and says which century it is in. */
const SHORT_YEAR = /^([a-z]{3}, \d\d? [a-z]{3} )(\d\d)(?= \d\d:)/i;
const MONTHS = 'january february march april may june july august september october november december'.split(
  ' ',
);

/**
 * The zone names of RFC 2822, and other unambiguous ones. IST and BST are left out, since each names several
 * zones.
 */
const ZONE_HOURS = new Map<string, number>([
  ...Object.entries({ Z: 0, UT: 0, UTC: 0, GMT: 0 }),
  ...Object.entries({ EST: -5, EDT: -4, CST: -6, CDT: -5, MST: -7, MDT: -6, PST: -8, PDT: -7 }),
  ...Object.entries({ WET: 0, WEST: 1, CET: 1, CEST: 2, EET: 2, EEST: 3, JST: 9, AEST: 10, AEDT: 11 }),
]);

/** SQL style, RFC 2822 and dates with month names: a time is cut out, and the rest names the day. */
export function readWrittenDate(
  input: string,
  { format, remedy }: { format?: string | undefined; remedy?: string },
  refuse: (why: string) => Refusal,
): WrittenDate {
  const text = input
    .replace(/ \([^)]*\)$/, '')
    .replace(SHORT_YEAR, (_, start, year) => `${start}${Number(year) < 50 ? 20 : 19}${year}`);
  const time = TIME.exec(text);
  const {
    hour = '0',
    minute = '0',
    second = '0',
    fraction = '',
    half,
    hours,
    minutes = '0',
    name,
  } = time?.groups ?? {};
  const day = readDay(time ? text.replace(time[0], ' ') : text, format);
  if (day === 'ambiguous') throw refuse(`is ambiguous. ${remedy ?? 'Write it year first, as in 2026-03-04'}`);
  if (day === undefined) throw refuse('cannot be read as a date. Write it like 2026-01-15T10:30:00Z');

  let offset: number | undefined;
  if (hours !== undefined) {
    offset = Number(hours) * 60 + Number(minutes) * (hours.startsWith('-') ? -1 : 1);
  } else if (name !== undefined && !name.includes('/')) {
    const known = ZONE_HOURS.get(name.toUpperCase());
    if (known === undefined)
      throw refuse(`has the unknown or ambiguous zone ${name}. Give an offset, such as +01:00`);
    offset = known * 60;
  }
  const date = DateTime.fromObject(
    {
      ...day,
      hour: half && Number(hour) <= 12 ? (Number(hour) % 12) + (/p/i.test(half) ? 12 : 0) : Number(hour),
      minute: Number(minute),
      second: Number(second),
      millisecond: Number(fraction.padEnd(3, '0').slice(0, 3)),
    },
    { zone: offset === undefined ? NO_ZONE : FixedOffsetZone.instance(offset) },
  );
  return { date, hasTime: time !== null, zone: offset === undefined ? name : undefined };
}

function readDay(text: string, format = ''): Day | 'ambiguous' | undefined {
  const words = text.split(/[\s,./-]+/).filter((word) => word !== '' && word !== 'of' && !WEEKDAY.test(word));
  const monthOf = (word: string): number =>
    word.length < 3 ? 0 : MONTHS.findIndex((month) => month.startsWith(word.toLowerCase())) + 1;
  const named = words.map(monthOf).find(Boolean);
  const numbers = words.filter((word) => !monthOf(word)).map((word) => word.replace(/(?:st|nd|rd|th)$/i, ''));
  if (words.length !== 3 || numbers.length < 2 || !numbers.every((word) => /^(?:\d\d?|\d{4})$/.test(word))) {
    return undefined;
  }
  const yearAt = numbers.findIndex((word) => word.length === 4);
  if (yearAt === -1) return 'ambiguous';
  const year = Number(numbers[yearAt]);
  const [a = 0, b = 0] = numbers.filter((_, index) => index !== yearAt).map(Number);
  if (named) return { year, month: named, day: a };

  const [monthFirst, dayFirst] = [
    { year, month: a, day: b },
    { year, month: b, day: a },
  ];
  if (yearAt === 0) return monthFirst;
  // The format decides between day first and month first even if the date does not fit it, for example because a
  // time was added.
  if (/^d+\W+M/.test(format)) return dayFirst;
  if (/^M+\W+d/.test(format) || a === b || b > 12) return monthFirst;
  return a > 12 ? dayFirst : 'ambiguous';
}
