import type { TrackedType } from '../../catalog/catalog.js';
import { toJsonBytes } from '../../db/bytes.js';
import type { Database, Db } from '../../db/database.js';
import { type LockedTransaction, writeLocked } from '../../db/write-lock.js';
import { type PreparedEvent, prepareEvent } from '../../history/record/event.js';
import { eventReceiptKey } from '../../history/record/repeats.js';
import { redact } from '../../history/redaction.js';
import type { ErasureTarget } from '../../history/rewrite/erase-steps.js';
import type { Secret } from '../../history/secret.js';
import { addReceipts } from '../../history/tables/receipts.js';
import { addTombstones, tombstoneDigest } from '../../history/tables/tombstones.js';
import { equal } from '../../json/canonical.js';
import { EARLIEST_DATE, LATEST_DATE } from '../../json/dates.js';
import { Refusal } from '../../lib/refusal.js';
import type { ChronicleEvent, Delivery } from '../../plugins/plugin.js';
import { extract } from '../extract.js';
import { typeOfFailed } from './destination.js';
import { deleteFailed, eachFailed, type FailedDelivery, failedById, replaceFailed } from './failed-table.js';
import { namesObject } from './id-search.js';
import { deliveryOf, jsonOf } from './redact-failed.js';

interface Needs {
  database: Database;
  secret: Secret;
}

/** A failed delivery that holds an object. */
interface Holder {
  failed: FailedDelivery;
  /** Its events for that object. None if the plugin cannot read it. */
  events: ChronicleEvent[];
}

/** The first cause may have quoted an erased value. */
const CAUSE = 'Values were erased from this delivery, and with them the reason that it failed.';

export async function countFailedHolding(
  { database, secret }: Needs,
  target: ErasureTarget,
): Promise<number> {
  let count = 0;
  for await (const { failed } of failedAbout(database.db, target))
    if (target.paths.isEmpty || withoutPaths(failed, target, secret)) count++;
  return count;
}

/** Deletes the failed deliveries that hold an object, or takes the paths out of them. */
export async function eraseFromFailed({ database, secret }: Needs, target: ErasureTarget): Promise<void> {
  for await (const holder of failedAbout(database.db, target)) {
    const { id } = holder.failed;
    await writeLocked(database, async (tx) => {
      if (target.paths.isEmpty) {
        await barRedelivery(tx, holder, target, secret);
        await deleteFailed(tx.db, [id]);
        return;
      }
      // Read again under the lock, since a change of `redact` rewrites bodies too.
      const failed = await failedById(tx.db, id);
      const remains = failed && withoutPaths(failed, target, secret);
      if (remains) await replaceFailed(tx, remains, failed.body);
    });
  }
}

/** Senders retry what has failed, so a delivery that is deleted must leave behind what makes its retry ignored. */
async function barRedelivery(
  tx: LockedTransaction,
  { failed, events }: Holder,
  { type, objectId }: ErasureTarget,
  secret: Secret,
): Promise<void> {
  const dates = events.map(({ changeDate }) => (isDate(changeDate) ? changeDate : failed.receivedAt));
  const last = dates.reduce((a, b) => Math.max(a, b), dates[0] ?? failed.receivedAt);
  await addTombstones(tx, [
    { digest: tombstoneDigest(secret, objectId), type_id: type.id, horizon: last + 1 },
  ]);
  // No horizon stops an event without a date, but one with a delivery id can be known again.
  const receipts = events.flatMap((event) => {
    const prepared = preparedIfValid(event, type, secret);
    const claim = prepared && eventReceiptKey(type.id, prepared);
    if (!claim) return [];
    const { digest, fingerprint } = claim;
    return { digest, fingerprint, type_id: type.id, version_ids: toJsonBytes([null]) };
  });
  await addReceipts(tx, receipts);
}

function isDate(time: number | undefined): time is number {
  return time !== undefined && Number.isInteger(time) && time >= EARLIEST_DATE && time <= LATEST_DATE;
}

function preparedIfValid(
  event: ChronicleEvent,
  type: TrackedType,
  secret: Secret,
): PreparedEvent | undefined {
  try {
    return prepareEvent(event, type, secret);
  } catch (error) {
    if (error instanceof Refusal) return undefined;
    throw error;
  }
}

/** Those from before the type existed are included. */
async function* failedAbout(db: Db, target: ErasureTarget): AsyncGenerator<Holder> {
  for (const typeId of [null, target.type.id]) {
    for await (const summary of eachFailed(db, { typeId })) {
      const failed = typeOfFailed([target.type], summary) && (await failedById(db, summary.id));
      const holder = failed && (await asHolder(failed, target));
      if (holder) yield holder;
    }
  }
}

/** The plugin knows best. But it is often the plugin that failed, and then the delivery is searched for the id. */
async function asHolder(
  failed: FailedDelivery,
  { type, objectId }: ErasureTarget,
): Promise<Holder | undefined> {
  // One whose body was not kept can still name the object in a header.
  const delivery = deliveryOf({ ...failed, body: failed.body ?? Buffer.alloc(0) }) as Delivery;
  const extraction = await extract(type, delivery).catch(() => undefined);
  if (!Array.isArray(extraction))
    return namesObject(delivery, type, objectId) ? { failed, events: [] } : undefined;
  const events = extraction.filter((event) => event?.objectId === objectId);
  return events.length > 0 ? { failed, events } : undefined;
}

/** Undefined if it holds nothing at the paths. A body that cannot be parsed may hold anything. */
function withoutPaths(
  failed: FailedDelivery,
  { type, objectId, paths }: ErasureTarget,
  secret: Secret,
): FailedDelivery | undefined {
  const delivery = deliveryOf(failed);
  if (!delivery || delivery.body.length === 0) return undefined;
  const json = jsonOf(delivery);
  if (json === undefined) return { ...failed, cause: CAUSE, body: null };
  // Only the plugin knows where the object lies in the body, so the paths are matched at any depth.
  const erased = redact(json, paths.anywhere(), secret, { scope: type.markerScope, id: objectId });
  if (equal(json, erased)) return undefined;
  const headers = { ...failed.headers, 'content-type': 'application/json' };
  return { ...failed, cause: CAUSE, headers, body: toJsonBytes(erased) };
}
