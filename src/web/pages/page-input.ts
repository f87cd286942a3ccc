import { parseDate } from '../../json/dates.js';
import { parseUpperBound } from '../../json/time-bounds.js';
import { invalid, Refusal } from '../../lib/refusal.js';
import type { Format } from './format.js';

/** A date typed into a page, in the configured zone. At the `end` edge, a day or a minute means all of it. */
export function readPageDate(text: string, subject: string, format: Format, edge: 'start' | 'end'): number {
  return (edge === 'start' ? parseDate : parseUpperBound)(text, { subject, timezone: format.timezone });
}

export function readVersionNumber(text: string): number {
  if (!/^[1-9]\d{0,14}$/.test(text.trim()))
    throw invalid(`"${text}" is not a version number. Versions count from 1.`);
  return Number(text);
}

/** Collects what is wrong with a page's query, so that the page can show every error at once. */
export class QueryErrors {
  readonly reasons: string[] = [];
  status = 200;

  /** The result of `read`, or undefined if it is refused. */
  async try<Value>(read: () => Value | Promise<Value>): Promise<Value | undefined> {
    try {
      return await read();
    } catch (error) {
      if (!(error instanceof Refusal) || error.status >= 500) throw error;
      this.reasons.push(...error.reasons);
      this.status = error.status;
      return undefined;
    }
  }
}
