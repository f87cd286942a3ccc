import type { Db } from '../../db/database.js';
import { identicalVersions } from '../tables/identical-versions.js';
import type { ObjectRow } from '../tables/objects.js';
import { hasLaterWithSenderDate, lastArrivalOn } from '../tables/versions.js';
import type { PreparedEvent } from './event.js';

// A dated event needs no receipt: the version that it repeats is found by its date.

/** Whether an object can have a version that an event repeats by date. It saves most events a query. */
export function mayRepeatByDate(row: ObjectRow, event: PreparedEvent): boolean {
  const date = lookupDateOf(event);
  if (event.origin !== undefined || date === undefined || row.versions === 0 || date > row.head_date)
    return false;
  return event.restored?.twins !== undefined || (event.dated && !event.isRevert);
}

/**
 * The id of the version that an event repeats. With a delivery id, that is any equal version of the same date.
 * Without, only the last version to arrive with that date counts.
 */
export async function repeatedVersionId(
  db: Db,
  row: ObjectRow,
  event: PreparedEvent,
): Promise<number | undefined> {
  const { deliveryId, fingerprint, restored } = event;
  const changeDate = lookupDateOf(event) as number;
  if (restored?.twins !== undefined) {
    const twins = await identicalVersions(db, [{ objectRef: row.ref, changeDate, fingerprint }]);
    // Pruning may have taken some of the twins since they were counted.
    const byNumber =
      row.horizon === null ? undefined : twins.find(({ number }) => number === restored.number);
    return (byNumber ?? twins[restored.twins])?.id;
  }
  const last = await lastArrivalOn(db, row.ref, changeDate, deliveryId ? fingerprint : undefined);
  if (!last?.fingerprint.equals(fingerprint)) return undefined;
  const mayBeFollowed = !deliveryId && row.last_sender_date !== null;
  return mayBeFollowed && (await hasLaterWithSenderDate(db, row.ref, last.id, changeDate))
    ? undefined
    : last.id;
}

/** A date that is replaced now may have been kept when the event first came. An imported version has its final date. */
function lookupDateOf({ restored, senderDate, changeDate }: PreparedEvent): number | undefined {
  return restored?.twins === undefined ? (senderDate ?? changeDate) : changeDate;
}
