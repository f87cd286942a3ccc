import { reachesSource } from '../../access/keys/api-keys.js';
import type { App } from '../../app/open-app.js';
import { fullName, type TrackedType } from '../../catalog/catalog.js';
import { parseFlag } from '../../config/typed-text.js';
import type { NewEvent, PreparedEvent } from '../../history/record/event.js';
import { invalid, notFound, Refusal } from '../../lib/refusal.js';
import type { ChronicleEvent } from '../../plugins/plugin.js';
import { extract } from '../extract.js';
import { destinationName, eachFailed, findFailed } from './failed-deliveries.js';
import { type Arrival, deleteFailed, type FailedDelivery, updateCause } from './failed-table.js';
import { causeOf } from './keeper.js';
import { deliveryOf } from './redact-failed.js';
import { retrySucceeded } from './retry.js';

/** Unless it has `failed` again, the delivery has left the store. */
export type ReplayResult =
  { status: 'recorded' | 'repeat' } | { status: 'ignored' | 'failed'; reason: string };

export type ReplayTally = Record<ReplayResult['status'], number>;

const HOLDS_MARKER = /\[redacted(?::|%3A)[0-9a-f]{16}\]/;

/** Runs a failed delivery through its type as that is now. Returns nothing if it is no longer kept. */
export async function replayFailed(app: App, id: number): Promise<ReplayResult | undefined> {
  const { failed, type } = (await findFailed(app, id)) ?? {};
  if (!failed) return undefined;
  const delivery = deliveryOf(failed);
  if (!delivery) return { status: 'failed', reason: 'Its body was not kept. Have the sender send it again.' };
  let result: ReplayResult;
  try {
    if (!type) throw notFound(`There is no type "${destinationName([], failed)}".`);
    await checkRights(app, failed, type);
    const extraction = await extract(type, delivery);
    result =
      'ignored' in extraction
        ? { status: 'ignored', reason: extraction.ignored }
        : await record(app, type, failed, extraction);
  } catch (error) {
    if (!(error instanceof Refusal) || error.kind === 'unavailable') throw error;
    const reason = causeOf(error);
    await app.database.write((db) => updateCause(db, id, error.status, reason));
    return { status: 'failed', reason };
  }
  await app.database.write((db) => deleteFailed(db, [id]));
  return result;
}

/** Replays, in order of arrival, those that have arrived by now. */
export async function* replayAll(
  app: App,
  range: { typeId?: number | undefined; after?: Arrival | undefined } = {},
): AsyncGenerator<Arrival & ReplayResult> {
  const start = Date.now();
  for await (const { id, receivedAt } of eachFailed(app, range)) {
    if (receivedAt > start) return;
    const result = await replayFailed(app, id);
    if (result) yield { id, receivedAt, ...result };
  }
}

export function describeResult(result: ReplayResult): string {
  if (result.status === 'ignored') return `ignored: ${result.reason}`;
  if (result.status === 'failed') return `failed again: ${result.reason}`;
  return result.status === 'repeat' ? 'already in the history' : 'recorded';
}

export function describeTally({ recorded, repeat, ignored, failed }: ReplayTally): string {
  const parts = Object.entries({
    recorded,
    'already in the history': repeat,
    ignored,
    'failed again': failed,
  })
    .filter(([, count]) => count > 0)
    .map(([words, count]) => `${count} ${words}`);
  return parts.length > 0 ? `Replayed: ${parts.join(', ')}.` : 'There was nothing to replay.';
}

/** A delivery must have had what its type now asks for. A key that was good then and is revoked now still counts. */
async function checkRights(app: App, failed: FailedDelivery, type: TrackedType): Promise<void> {
  const forbidden = (reason: string): Refusal => new Refusal('forbidden', reason);
  const name = fullName(type);
  if (type.options.secret && !failed.signed) {
    throw forbidden(
      `"${name}" takes signed deliveries only, and no signature was checked when this one arrived. ` +
        'If you trust it, remove the secret while you replay it.',
    );
  }
  if (failed.keyId === null) {
    if (type.options.secret && parseFlag(type.options.require_key))
      throw forbidden(`"${name}" has require_key set, and this delivery came in by its signature alone.`);
    return;
  }
  const key = (await app.keys.list()).find(({ id }) => id === failed.keyId);
  if (!key || !reachesSource(key, type.sourceId))
    throw forbidden(`The key that sent this delivery is limited to a source other than "${type.source}".`);
}

async function record(
  app: App,
  type: TrackedType,
  failed: FailedDelivery,
  events: readonly ChronicleEvent[],
): Promise<ReplayResult> {
  const prepared = app.recorder.prepare(type, events);
  if (failed.redactedWith !== null && events.some(({ objectId }) => HOLDS_MARKER.test(objectId)))
    throw invalid("The object's id was redacted from the body. Have the sender send it again.");
  if (await retrySucceeded(app, type, failed, prepared)) return { status: 'repeat' };
  const outcomes = await app.recorder.record(
    type,
    events.map((event, index) => asItArrived(event, prepared[index] as PreparedEvent, failed, index)),
  );
  const ignored = outcomes.find((outcome) => outcome.status === 'ignored');
  if (outcomes.some(({ status }) => status === 'recorded')) return { status: 'recorded' };
  return ignored ?? { status: 'repeat' };
}

/** An event with no date of its own is dated by its arrival, and keeps the fingerprint that a retry of it would have. */
function asItArrived(
  event: ChronicleEvent,
  { dated, fingerprint }: PreparedEvent,
  { id, receivedAt }: FailedDelivery,
  index: number,
): NewEvent {
  if (dated) return { ...event, restored: { receivedAt } };
  return {
    ...event,
    changeDate: receivedAt,
    sequence: event.sequence ?? index,
    restored: { dated, receivedAt, fingerprint },
    // Nothing else would tell that two admins are replaying it at once, or that a replay was cut short.
    origin: event.deliveryId ? undefined : `failed delivery ${id} ${receivedAt} ${index}`,
  };
}
