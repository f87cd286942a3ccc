import { z } from 'zod';
import { parseDate } from '../../json/dates.js';
import { parseUpperBound } from '../../json/time-bounds.js';
import { messageOf } from '../../lib/refusal.js';

export const MAX_LIMIT = 200;

/** A string that `read` turns into a value. What `read` throws becomes the field's error. */
export function readAs<Value>(read: (text: string) => Value): z.ZodType<Value, string> {
  return z.string().transform((text, context) => {
    try {
      return read(text);
    } catch (error) {
      context.addIssue({ code: 'custom', message: messageOf(error) });
      return z.NEVER;
    }
  });
}

/** In a query string, an offset's unescaped `+` arrives as a space. */
function withPlus(text: string): string {
  return text.replace(/(?<=T[\d:.]+) (?=\d\d(?::?\d\d)?$)/, '+');
}

export const time = readAs((text) => parseDate(withPlus(text)));
export const endTime = readAs((text) => parseUpperBound(withPlus(text), { whole: ['day'] }));

const NUMBER = 'must be a whole number from 1 up';
export const versionNumber = z.coerce.number(NUMBER).int(NUMBER).min(1, NUMBER);

const LIMIT = `must be a whole number from 1 to ${MAX_LIMIT}`;
export const limit = z.coerce
  .number(LIMIT)
  .int(LIMIT)
  .min(1, LIMIT)
  .max(MAX_LIMIT, LIMIT)
  .default(50)
  .describe('The most items to return.');

/** A cursor names the kind of list that it came from, so that it is refused by any other. */
export function toCursor(kind: string, place: Buffer): string {
  return Buffer.concat([Buffer.from(`${kind}:`), place]).toString('base64url');
}

export function fromCursor(kind: string, text: string): Buffer | undefined {
  const bytes = Buffer.from(text, 'base64url');
  const place = bytes.subarray(kind.length + 1);
  return place.length > 0 && toCursor(kind, place) === text ? place : undefined;
}

export function cursor(kind: string): z.ZodType<Buffer | undefined, string | undefined> {
  const read = (text: string): Buffer => {
    const place = fromCursor(kind, text);
    if (!place) throw new Error('is not from this list. Pass the "next" of the page before, unchanged');
    return place;
  };
  return readAs(read).optional().describe('The "next" of the page before.');
}
