import { DateTime, IANAZone, Info, type Zone } from 'luxon';
import { invalid, type Refusal } from '../lib/refusal.js';
import { shorten } from '../lib/text.js';
import { DAY } from '../lib/time.js';
import { NO_ZONE, readWrittenDate, type WrittenDate } from './written-dates.js';

export const EARLIEST_DATE: number = Date.parse('0001-01-01T00:00:00Z');
export const LATEST_DATE: number = Date.parse('9999-12-31T23:59:59.999Z');

export interface DateOptions {
  /** What the date is called in a refusal. */
  subject?: string;
  /** The zone of a date that names none. UTC by default. */
  timezone?: string | undefined;
  /** Luxon tokens, such as `dd/MM/yyyy HH:mm`. Tried first. */
  format?: string | undefined;
  /** What to do about a date that can be read two ways. */
  remedy?: string;
}

const UTC_INSTANT = /^\d{4}-\d\d-(\d\d)T\d\d:\d\d:\d\d(?:\.\d{3})?Z$/;
const EPOCH = /^(-?)(\d+)(?:\.(\d+))?$/;
const ISO_DAY = /^(?:\d{4}-?(?:\d\d-?\d\d|\d{3}|W\d\d-?\d))(?:T|$)/i;
/** Dates such as `20260115` and `20260115103000`. Read as epoch times, they would lie in 1970 and 2612. */
export const COMPACT_DATE = /^((?:19|20)\d{6})(\d{4}|\d{6})?$/;
/** A year, a year and month, or a spreadsheet's count of days. As epoch times, they would lie in January 1970. */
const AMBIGUOUS_NUMBER = /^(?:(?:19|20)\d\d(?:\d\d)?|[2-6]\d{4}(?:\.\d+)?)$/;
const BAD_OFFSET = /[T ]\d\d?[\d:.,]+ ?[+-](?:(?:19|[2-9]\d):?\d\d|\d\d:?[6-9]\d)(?!\d)/i;

type Refuse = (why: string) => Refusal;

/** Reads a date as senders and people write them, to UTC milliseconds. It never guesses. */
export function parseDate(input: string, options: DateOptions = {}): number {
  const text = input.trim().replace(/\s+/g, ' ');
  const refuse: Refuse = (why) => invalid(`${options.subject ?? 'The date'} "${shorten(text, 60)}" ${why}.`);
  if (text.length > 100) throw refuse('is too long to be a date');
  const formatted = options.format ? readFormatted(text, options.format) : undefined;
  const time = formatted
    ? instantOf(formatted, options, refuse)
    : (readUtcInstant(text) ??
      readEpoch(text, refuse) ??
      instantOf(readCalendar(text, options, refuse), options, refuse));
  if (!(time >= EARLIEST_DATE && time <= LATEST_DATE)) throw refuse('is outside the years 1 to 9999');
  return time;
}

export function formatInstant(time: number): string {
  return new Date(time).toISOString();
}

export function isTimezone(name: string): boolean {
  return /^(?:UTC|GMT)$/i.test(name) || IANAZone.isValidZone(name);
}

export function checkTimezone(name: string): void {
  if (!isTimezone(name)) throw invalid(`"${name}" is no time zone. Write one like Europe/Paris or UTC.`);
}

/**
 * Refuses a format that cannot read back a date that it wrote, such as one without a year or with `mm` for the
 * month.
 */
export function checkDateFormat(format: string): void {
  const sample = DateTime.utc(2013, 11, 23, 15, 47, { locale: 'en-US' });
  // `DD/MM/YYYY` is a habit from other libraries. It would pass the round trip, since Luxon's `DD` is a whole date
  // in words.
  const read = /DD|YY/.test(format) ? undefined : readFormatted(sample.toFormat(format), format)?.date;
  if (!read?.hasSame(sample, 'day') || (read.hour !== sample.hour && read.hour + read.minute > 0)) {
    throw invalid(
      `"${format}" does not spell a whole date. Write it like dd/MM/yyyy HH:mm:ss, in these letter cases.`,
    );
  }
}

/** Reads a length of time such as `90d` or `1h30m`, to milliseconds. */
export function parseDuration(text: string): number | undefined {
  const units: Record<string, number> = {
    ms: 1,
    s: 1000,
    m: 60_000,
    h: 3_600_000,
    d: DAY,
    w: 7 * DAY,
    y: 365 * DAY,
  };
  if (!/^(?:\d+(?:\.\d+)?(?:ms|[smhdwy]))+$/.test(text)) return undefined;
  const parts = [...text.matchAll(/([\d.]+)([a-z]+)/g)];
  return Math.round(parts.reduce((sum, [, count, unit = '']) => sum + Number(count) * (units[unit] ?? 0), 0));
}

function readFormatted(text: string, format: string): WrittenDate | undefined {
  try {
    const date = DateTime.fromFormat(text, format, { zone: NO_ZONE, setZone: true, locale: 'en-US' });
    return date.isValid ? { date, hasTime: /[HhTt]/.test(format) } : undefined;
  } catch {
    // Luxon throws for tokens that conflict, such as `HH` and `a`.
    return undefined;
  }
}

/** The form that nearly every delivery uses. `Date.parse` rolls 30 February over, hence the check of the day. */
function readUtcInstant(text: string): number | undefined {
  const day = UTC_INSTANT.exec(text)?.[1];
  if (day === undefined) return undefined;
  const time = Date.parse(text);
  return new Date(time).getUTCDate() === Number(day) ? time : undefined;
}

/** Seconds, milliseconds, microseconds or nanoseconds, told apart by size. */
function readEpoch(text: string, refuse: Refuse): number | undefined {
  const dotNet = /^\/Date\((-?\d+)(?:[+-]\d{4})?\)\/$/.exec(text)?.[1];
  if (dotNet) return Number(dotNet);
  const plain = /^\d(?:\.\d+)?e\+?\d\d?$/i.test(text) ? Number(text).toFixed(3) : text;
  const [, sign, whole, fraction = ''] = EPOCH.exec(plain) ?? [];
  if (whole === undefined || COMPACT_DATE.test(text)) return undefined;
  if (AMBIGUOUS_NUMBER.test(text))
    throw refuse("is ambiguous: it may be seconds, a year or a spreadsheet's day. Write it like 2026-01-15");
  // The digits below a second: 0 for a number of up to 11 digits, then 3, 6 or 9.
  const decimals = Math.min(Math.max(Math.ceil((whole.length - 11) / 3), 0), 3) * 3;
  return Number(sign + (whole + fraction.padEnd(3, '0')).slice(0, whole.length + 3 - decimals));
}

function readCalendar(input: string, options: DateOptions, refuse: Refuse): WrittenDate {
  // Java and Temporal add the zone's name in brackets. If there is an offset too, the offset wins.
  const [, text = input, zone] = /^(.*)\[([^\]]+)]$/.exec(input) ?? [];
  if (BAD_OFFSET.test(text)) throw refuse('has an offset that does not exist');
  const iso = text.replace(COMPACT_DATE, (_, day, time) => (time ? `${day}T${time}` : day)).toUpperCase();
  const date = ISO_DAY.test(iso) ? DateTime.fromISO(iso, { zone: NO_ZONE, setZone: true }) : undefined;
  const written =
    date && date.invalidReason !== 'unparsable'
      ? { date, hasTime: iso.includes('T') }
      : readWrittenDate(text, options, refuse);
  if (!written.date.isValid) throw refuse('names a day or time that does not exist');
  return { ...written, zone: written.zone ?? zone };
}

/** When clocks change, an hour is skipped or comes twice. A time within it names no single instant. */
function instantOf(
  { date, hasTime, zone: named }: WrittenDate,
  options: DateOptions,
  refuse: Refuse,
): number {
  const name = named ?? options.timezone;
  if (date.zone !== NO_ZONE || !name) return date.toMillis();
  if (!isTimezone(name)) throw refuse(`has the unknown zone ${name}. Give an offset, such as +01:00`);
  const zone = Info.normalizeZone(name);
  const [first, second] = instantsAt(date.toMillis(), zone);
  if (!hasTime) return first ?? date.setZone(zone, { keepLocalTime: true }).toMillis();
  if (first !== undefined && second === undefined) return first;
  const why = first === undefined ? 'does not exist' : 'is ambiguous';
  throw refuse(`${why} in ${name}, where the clocks changed then. Send dates in UTC or with an offset`);
}

/**
 * The instants, in order, at which a zone's clocks showed a local time. `wall` is that local time, read as if it
 * were UTC.
 */
function instantsAt(wall: number, zone: Zone): number[] {
  const instantWith = (offset: number): number => Math.round(wall - offset * 60_000);
  const offsets = new Set([zone.offset(wall - DAY), zone.offset(wall + DAY)]);
  return [...offsets].filter((offset) => zone.offset(instantWith(offset)) === offset).map(instantWith);
}
