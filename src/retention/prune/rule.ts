import { counted } from '../../lib/text.js';
import { DAY } from '../../lib/time.js';
import type { RetentionRule } from './prune.js';

const UNITS = [
  [DAY, 'day'],
  [3_600_000, 'hour'],
  [60_000, 'minute'],
] as const;

/** What a rule keeps: "the last 90 days and the newest 10 versions". */
export function describeRule({ maxAge, keep }: RetentionRule): string {
  const parts: string[] = [];
  if (maxAge !== undefined) {
    const [length, unit] = UNITS.find(([each]) => maxAge % each === 0) ?? [1000, 'second'];
    parts.push(`the last ${counted(maxAge / length, unit)}`);
  }
  if (keep !== undefined)
    parts.push(keep === 1 ? 'the newest version' : `the newest ${counted(keep, 'version')}`);
  return parts.join(' and ');
}
