import bytes from 'bytes';
import { DateTime } from 'luxon';
import { formatInstant } from '../../json/dates.js';
import { counted, shorten } from '../../lib/text.js';

const NUMBERS = new Intl.NumberFormat('en-US');

/** How pages write times and amounts. Times are in the configured zone. */
export class Format {
  readonly count = counted;

  constructor(readonly timezone: string) {}

  instant(time: number): string {
    return formatInstant(time);
  }

  /** Thursday 15 January 2026 */
  day(time: number): string {
    return this.local(time).toFormat('cccc d LLLL yyyy');
  }

  /** 10:30:00 */
  clock(time: number): string {
    return this.local(time).toFormat('HH:mm:ss');
  }

  /** 15 Jan 2026, 10:30 */
  dateTime(time: number): string {
    return this.local(time).toFormat('d LLL yyyy, HH:mm');
  }

  /** 15 Jan 2026, 10:30:00 UTC */
  full(time: number): string {
    return this.local(time).toFormat('d LLL yyyy, HH:mm:ss ZZZZ');
  }

  number(amount: number): string {
    return NUMBERS.format(amount);
  }

  bytes(amount: number): string {
    return bytes(amount, { unitSeparator: ' ', decimalPlaces: 1 }) ?? '';
  }

  short(text: string, length: number): string {
    return shorten(text, length);
  }

  /** A browser's date picker shows nothing for a value that is not in its own form, so such a value gets a text box. */
  inputType(value: string, picker: 'date' | 'datetime-local'): string {
    const form = picker === 'date' ? 'yyyy-MM-dd' : "yyyy-MM-dd'T'HH:mm";
    return value === '' || DateTime.fromFormat(value, form, { zone: 'utc' }).isValid ? picker : 'text';
  }

  local(time: number): DateTime {
    return DateTime.fromMillis(time, { zone: this.timezone, locale: 'en-US' });
  }
}
