import { DAY } from '../../lib/time.js';
import type { ChronicleEvent } from '../../plugins/plugin.js';

/** A wrong time zone or a drifting clock puts a date ahead by less than this, and such dates still sort rightly. */
const MAX_AHEAD = DAY;
/** A delivery may wait in its sender's queue, and clocks drift. */
const MAX_BEHIND = 5 * 60_000;

/** The date that replaces a webhook's own, where that cannot be its edit's. */
export function correctedDate(
  { changeDate, staleDate, sentAt }: Pick<ChronicleEvent, 'changeDate' | 'staleDate' | 'sentAt'>,
  arrivedAt: number,
): number | undefined {
  if (changeDate === undefined) return undefined;
  const best = sentAt !== undefined && sentAt <= arrivedAt + MAX_AHEAD ? sentAt : arrivedAt;
  if (changeDate > arrivedAt + MAX_AHEAD) return best;
  const isStale = staleDate === 'maybe' ? changeDate < arrivedAt - MAX_BEHIND : staleDate;
  // As coarse as the sender's own dates, or its next edit in the same second would sort before this one.
  const rounded = changeDate % 1000 === 0 ? best - (best % 1000) : best;
  return isStale && rounded > changeDate ? rounded : undefined;
}
