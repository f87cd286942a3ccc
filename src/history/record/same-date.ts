import type { TrackedType } from '../../catalog/catalog.js';
import type { Db } from '../../db/database.js';
import { withContent } from '../read/content.js';
import { looksSame } from '../reconcile.js';
import { encodePosition, positionBefore, type SortKey } from '../tables/position.js';
import { listVersions } from '../tables/versions.js';
import type { PreparedEvent } from './event.js';

const MAX_TIED = 20;
/** Each insertion can make a position longer, and its column holds 128 bytes. */
const MAX_POSITION_BYTES = 100;

/** Whether an event tells enough to be ordered among the versions of its date by its old and new state. */
export function canBeChained({ dated, previous, partial, previousIsPartial }: PreparedEvent): boolean {
  return dated && previous !== undefined && !partial && !previousIsPartial;
}

/**
 * The position of an event that was overtaken by another with the same date, sequence and action. It shows in their
 * states: the event leads to the state that the other started from, or starts where a gap begins.
 */
export async function overtakenPosition(
  db: Db,
  type: TrackedType,
  objectRef: number,
  sortKey: SortKey,
  { data, previous }: PreparedEvent,
): Promise<Buffer | undefined> {
  const range = { after: encodePosition({ ...sortKey, id: 0 }), before: encodePosition(sortKey) };
  const infos = await listVersions(db, objectRef, { ...range, order: 'desc', limit: MAX_TIED });
  if (!infos.some(({ coverage }) => coverage.hasBefore)) return undefined;
  const newestFirst = await withContent(db, infos, [type]);
  if (looksSame(newestFirst[0]?.data, previous, type)) return undefined;
  const next = newestFirst.findLast(
    ({ coverage, before, between }) =>
      coverage.hasBefore &&
      coverage.previous &&
      (looksSame(before, data, type) || (coverage.gap && looksSame(between?.before, previous, type))),
  );
  return next && next.position.length < MAX_POSITION_BYTES
    ? positionBefore(next.position, sortKey.id)
    : undefined;
}
