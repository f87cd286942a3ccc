import { setTimeout as sleep } from 'node:timers/promises';
import { audit } from '../../access/audit.js';
import type { App } from '../../app/open-app.js';
import { fullName, type TrackedType } from '../../catalog/catalog.js';
import { writeLocked } from '../../db/write-lock.js';
import { notFound, type Refusal } from '../../lib/refusal.js';
import * as stored from './failed-table.js';
import { redactFailed, redactionOf } from './redact-failed.js';

const BATCH = 200;

/** A delivery follows its type through a renaming. One that had no type goes to the type that now has its names. */
export function typeOfFailed(
  types: readonly TrackedType[],
  { typeId, source, typeName }: stored.Destination,
): TrackedType | undefined {
  return types.find((type) =>
    typeId === null ? type.source === source && type.name === typeName : type.id === typeId,
  );
}

/** `source/type`, as it is now called or else as it was addressed. */
export function destinationName(types: readonly TrackedType[], failed: stored.Destination): string {
  const type = typeOfFailed(types, failed);
  if (type) return fullName(type);
  return failed.source ? `${failed.source}/${failed.typeName}` : 'no type';
}

/** A failed delivery and its type. Whatever the type has since been told to redact is gone from it. */
export async function findFailed(
  app: App,
  id: number,
): Promise<{ failed: stored.FailedDelivery; type: TrackedType | undefined } | undefined> {
  const found = Number.isSafeInteger(id) ? await stored.failedById(app.database.db, id) : undefined;
  if (!found) return undefined;
  const type = typeOfFailed((await app.catalog.contents()).types, found);
  const failed = type ? await redactFailed(found, type, app.secret) : found;
  // Under the lock, so that an erasure that rewrites the same body is not undone.
  if (failed !== found) await writeLocked(app.database, (tx) => stored.replaceFailed(tx, failed, found.body));
  return { failed, type };
}

export function noSuchFailed(id: number | string): Refusal {
  return notFound(`There is no failed delivery ${id}. It may have been replayed, discarded or dropped.`);
}

/** Catches up with the types: hands them the deliveries that came before them, and applies what they now redact. */
export async function settleFailed(app: App, signal?: AbortSignal): Promise<void> {
  const { database } = app;
  const { types } = await app.catalog.contents(0);
  for (const destination of await stored.unclaimedDestinations(database.db)) {
    const type = typeOfFailed(types, destination);
    if (type) await database.write((db) => stored.claimFailed(db, destination, type.id));
  }
  for (const type of types.filter(({ redact }) => !redact.isEmpty)) {
    for (const id of await stored.idsNotRedactedWith(database.db, type.id, redactionOf(type))) {
      if (signal?.aborted) return;
      await findFailed(app, id);
      await sleep(1);
    }
  }
}

/** Hands a type all that was sent to a name that no type has, as after a mistyped URL. Returns how many. */
export async function redirectFailed(
  app: App,
  from: stored.Destination,
  type: TrackedType,
  actor: string,
): Promise<number> {
  const count = await app.database.write(async (db) => {
    const detail = `sent to ${destinationName([], from)}`;
    await audit(db, { actor, deed: 'moved failed deliveries', subject: fullName(type), detail });
    return stored.claimFailed(db, from, type.id);
  });
  await settleFailed(app);
  return count;
}

export async function discardFailed({ database }: App, id: number, actor: string): Promise<void> {
  await database.write(async (db) => {
    if (!Number.isSafeInteger(id) || (await stored.deleteFailed(db, [id])) === 0) throw noSuchFailed(id);
    await audit(db, { actor, deed: 'discarded failed delivery', subject: String(id) });
  });
}

/** Discards those of one type, or all, that had arrived by a time. Returns how many. */
export async function discardAllFailed(
  { database }: App,
  { type, until }: { type?: TrackedType | undefined; until: number },
  actor: string,
): Promise<number> {
  let count = 0;
  for (;;) {
    const oldest = await stored.listFailed(database.db, { order: 'asc', limit: BATCH, typeId: type?.id });
    const ids = oldest.filter(({ receivedAt }) => receivedAt <= until).map(({ id }) => id);
    if (ids.length === 0) break;
    count += await database.write((db) => stored.deleteFailed(db, ids));
    await sleep(5);
  }
  const entry = { actor, deed: 'discarded failed deliveries', subject: type ? fullName(type) : 'all types' };
  if (count > 0) await database.write((db) => audit(db, { ...entry, detail: `${count} in all` }));
  return count;
}

/** All failed deliveries in order of arrival, read a batch at a time. */
export async function* eachFailed(
  { database }: App,
  range: Pick<stored.FailedRange, 'after' | 'typeId'> = {},
): AsyncGenerator<stored.FailedSummary> {
  for (let { after } = range; ; ) {
    const batch = await stored.listFailed(database.db, { ...range, after, order: 'asc', limit: BATCH });
    yield* batch;
    if (batch.length < BATCH) return;
    after = batch.at(-1);
  }
}
