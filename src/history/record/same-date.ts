import type { TrackedType } from '../../catalog/catalog.js';
import type { Db } from '../../db/database.js';
import { type Version, withContent } from '../read/content.js';
import { looksSame } from '../reconcile.js';
import { encodePosition, positionBefore, type SortKey } from '../tables/position.js';
import { listVersions } from '../tables/versions.js';
import type { PreparedEvent } from './event.js';

// Many senders date in whole seconds, and their deliveries overtake each other. Among versions with the same date,
// sequence and action, the old and new states can show the true order.

const MAX_TIED = 20;
/** Each insertion can make a position longer, and its column holds 128 bytes. */
const MAX_POSITION_BYTES = 100;

/** Whether an event tells enough to be ordered by its states. */
export function canBeChained({ plugin }: TrackedType, event: PreparedEvent): boolean {
  const { dated, previous, partial, previousIsPartial } = event;
  return dated && !partial && (previous === undefined ? plugin?.retellsChanges === true : !previousIsPartial);
}

/** The position of an event that belongs before a version that it ties with. */
export async function overtakenPosition(
  db: Db,
  type: TrackedType,
  objectRef: number,
  sortKey: SortKey,
  event: PreparedEvent,
): Promise<Buffer | undefined> {
  const range = { after: encodePosition({ ...sortKey, id: 0 }), before: encodePosition(sortKey) };
  const infos = await listVersions(db, objectRef, { ...range, order: 'desc', limit: MAX_TIED });
  if (!type.plugin?.retellsChanges && !infos.some(({ coverage }) => coverage.hasBefore)) return undefined;
  const next = successorOf(event, (await withContent(db, infos, [type])).reverse(), type);
  return next && next.position.length < MAX_POSITION_BYTES
    ? positionBefore(next.position, sortKey.id)
    : undefined;
}

function successorOf(
  { data, previous }: PreparedEvent,
  tied: readonly Version[],
  type: TrackedType,
): Version | undefined {
  if (previous === undefined) {
    // It follows the event that told of the same change with old values.
    const index = tied.findLastIndex(
      (version) => version.coverage.previous && looksSame(version.data, data, type),
    );
    return index === -1 ? undefined : tied[index + 1];
  }
  if (looksSame(tied.at(-1)?.data, previous, type)) return undefined;
  // It leads to the state that a version started from, or starts where a gap begins, or is retold by a version.
  return tied.find(({ coverage, before, between, data: content }) =>
    coverage.previous
      ? coverage.hasBefore &&
        (looksSame(before, data, type) || (coverage.gap && looksSame(between?.before, previous, type)))
      : type.plugin?.retellsChanges && looksSame(content, data, type),
  );
}
