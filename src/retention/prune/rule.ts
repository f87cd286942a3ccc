import type { TrackedType } from '../../catalog/catalog.js';
import { counted } from '../../lib/text.js';
import { DAY } from '../../lib/time.js';

/** At least one is set. With both, a version stays if either spares it. */
export interface RetentionRule {
  /** Milliseconds. */
  maxAge: number | undefined;
  keep: number | undefined;
}

/** The rule in a type's options, if there is one. */
export function ruleOf({ options }: TrackedType): RetentionRule | undefined {
  const { retain_days: days, retain_versions: keep } = options;
  if (!days && !keep) return undefined;
  return { maxAge: days ? Number(days) * DAY : undefined, keep: keep ? Number(keep) : undefined };
}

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
