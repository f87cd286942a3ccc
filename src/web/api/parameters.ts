import { z } from 'zod';
import { parseDate } from '../../json/dates.js';
import { parseUpperBound } from '../../json/time-bounds.js';
import { messageOf } from '../../lib/refusal.js';

// Schemas for the query parameters that several routes share.

export const MAX_LIMIT = 200;
export const WRONG_CURSOR = 'is not from this list. Pass the "next" of the page before, unchanged';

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
function restorePlus(text: string): string {
  return text.replace(/(?<=T[\d:.]+) (?=\d\d(?::?\d\d)?$)/, '+');
}

export const time = readAs((text) => parseDate(restorePlus(text)));
export const endTime = readAs((text) => parseUpperBound(restorePlus(text), { whole: ['day'] }));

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
export function toCursor(kind: string, position: Buffer): string {
  return Buffer.concat([Buffer.from(`${kind}:`), position]).toString('base64url');
}

export function fromCursor(kind: string, text: string): Buffer | undefined {
  const bytes = Buffer.from(text, 'base64url');
  const position = bytes.subarray(kind.length + 1);
  return position.length > 0 && toCursor(kind, position) === text ? position : undefined;
}

export function cursor(kind: string): z.ZodType<Buffer | undefined, string | undefined> {
  const read = (text: string): Buffer => {
    const position = fromCursor(kind, text);
    if (!position) throw new Error(WRONG_CURSOR);
    return position;
  };
  return readAs(read).optional().describe('The "next" of the page before.');
}
