import { DateTime } from 'luxon';
import {
  COMPACT_DATE,
  type DateOptions,
  EARLIEST_DATE,
  LATEST_DATE,
  parseDate,
  parseDuration,
} from './dates.js';

const UNIT_MILLISECONDS = { hour: 3_600_000, minute: 60_000, second: 1000 };
type Unit = 'day' | keyof typeof UNIT_MILLISECONDS;

const ISO_TIME = /\dT\d\d(?::?(\d\d))?(?::?(\d\d))?([.,]\d)?/i;
const WRITTEN_TIME = /(?<!\d)\d\d?(?::(\d\d)(?::(\d\d)([.,]\d)?)?|(?= ?[ap]\.?m\b))/i;

/**
 * A date as an upper bound: the last instant of the day, hour, minute or second that it names.
 * `whole` limits this to the listed units: a date that ends in any other unit is taken as an exact instant.
 */
export function parseUpperBound(
  text: string,
  options: DateOptions & { whole?: readonly Unit[] } = {},
): number {
  const time = parseDate(text, options);
  const unit = unitOf(text.trim());
  if (!unit || options.whole?.includes(unit) === false) return time;
  if (unit !== 'day') return Math.min(time + UNIT_MILLISECONDS[unit] - 1, LATEST_DATE);
  const zone = /\[(.+)]/.exec(text)?.[1] ?? options.timezone ?? 'UTC';
  return Math.min(DateTime.fromMillis(time, { zone }).endOf('day').toMillis(), LATEST_DATE);
}

/** The smallest unit that a valid date spells out, or nothing if that is less than a second. */
function unitOf(text: string): Unit | undefined {
  if (COMPACT_DATE.test(text)) {
    if (text.length === 8) return 'day';
    return text.length === 12 ? 'minute' : 'second';
  }
  if (/^-?\d{1,11}$/.test(text)) return 'second';
  if (/^-?\d+(?:\.\d+)?(?:e\+?\d+)?$|^\/Date/i.test(text)) return undefined;
  const timeOfDay = ISO_TIME.exec(text) ?? WRITTEN_TIME.exec(text);
  if (!timeOfDay) return 'day';
  const [, minute, second, fraction] = timeOfDay;
  if (fraction) return undefined;
  if (second) return 'second';
  return minute ? 'minute' : 'hour';
}

/** The time to read an object at: a date, epoch seconds, or a duration from now such as `-1h30m`. */
export function parsePointInTime(text: string): number {
  const duration = parseDuration(text.replace(/^[+-]/, ''));
  if (duration === undefined) return parseUpperBound(text, { subject: 'The time', whole: ['second'] });
  return text.startsWith('-')
    ? Math.max(Date.now() - duration, EARLIEST_DATE)
    : Math.min(Date.now() + duration, LATEST_DATE);
}
