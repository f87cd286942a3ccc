import { audit } from '../../access/audit.js';
import type { App } from '../../app/open-app.js';
import { fullName, type TrackedType } from '../../catalog/catalog.js';
import { inBatches } from '../../db/batches.js';
import { toBytes, toText } from '../../db/bytes.js';
import type { Database } from '../../db/database.js';
import { deleteMeta, readMeta, writeMeta } from '../../db/meta.js';
import { emptyLog, fileBytes, rebuildFile } from '../../db/sqlite-file.js';
import { type LockedTransaction, writeLocked } from '../../db/write-lock.js';
import { tombstoneDigest } from '../../history/record/working-objects.js';
import { countVersionsHolding, eraseObjectStep, erasePathsStep } from '../../history/rewrite/erase-steps.js';
import { ObjectRewrite } from '../../history/rewrite/object-rewrite.js';
import type { Secret } from '../../history/secret.js';
import type { ObjectInfo } from '../../history/tables/objects.js';
import { rowsByDigest, TOMBSTONES } from '../../history/tables/receipts.js';
import { countFailedHolding, type ErasureTarget, eraseFromFailed } from '../../ingest/failed/erase-failed.js';
import { PathPatterns } from '../../json/path-pattern.js';
import { counted } from '../../lib/text.js';
import { dropUnusedPaths, liveObjectRow, subscriptionIdsOf } from '../../search/index/unused-terms.js';
import {
  deletePendingErasure,
  type PendingErasure,
  pendingErasure,
  pendingErasures,
  savePendingErasure,
} from './pending-erasures.js';

/** What an erasure reaches. */
export interface ErasurePlan extends ErasureTarget {
  /** Missing if only failed deliveries hold it. */
  object: ObjectInfo | undefined;
  /** Stands for the id in the audit log, since an id can be personal data. The same id always gives the same. */
  reference: string;
  versions: number;
  subscriptions: number;
  failedDeliveries: number;
}

/** Set from an erasure's last transaction until SQLite's files have been cleaned. */
const TRACES = 'erasure_traces';
/** Rebuilding a larger file would hold up deliveries for too long to be done unasked. */
const REBUILD_UP_TO = 200 * 1024 * 1024;

export const COMPACT_ADVICE =
  'The SQLite file is too large to be rebuilt while deliveries wait, so its free space may still hold a fragment. ' +
  'Run "chronicle compact" at a quiet time.';

export async function planErasure(app: App, target: ErasureTarget): Promise<ErasurePlan> {
  const { type, objectId, paths } = target;
  const { database, secret } = app;
  const object = await app.reader.findObject(type, objectId);
  const versions =
    object && !paths.isEmpty
      ? await countVersionsHolding(database, object.ref, target, secret)
      : (object?.versions ?? 0);
  return {
    ...target,
    object,
    reference: secret.digest('erasure', objectId).toString('hex', 0, 6),
    versions,
    subscriptions:
      object && paths.isEmpty ? (await subscriptionIdsOf(database.db, type.id, toBytes(objectId))).length : 0,
    failedDeliveries: await countFailedHolding(app, target),
  };
}

export function isEmptyPlan({ versions, failedDeliveries }: ErasurePlan): boolean {
  return versions + failedDeliveries === 0;
}

/** "3 versions, 1 subscription and 2 failed deliveries" */
export function describeReach({ versions, subscriptions, failedDeliveries }: ErasurePlan): string {
  const parts = [
    versions > 0 && counted(versions, 'version'),
    subscriptions > 0 && counted(subscriptions, 'subscription'),
    failedDeliveries > 0 && counted(failedDeliveries, 'failed delivery'),
  ];
  return new Intl.ListFormat('en-GB').format(parts.filter((part) => part !== false));
}

export async function wasErased(app: App, type: TrackedType, objectId: string): Promise<boolean> {
  const rows = await rowsByDigest(app.database.db, TOMBSTONES, [tombstoneDigest(app.secret, objectId)]);
  return rows.some((row) => row.type_id === type.id);
}

/** Carries out a plan. If it is cut short, a server finishes it. Returns whether `COMPACT_ADVICE` applies. */
export async function erase(
  app: App,
  plan: ErasurePlan,
  actor: string,
  rebuildUpTo: number = REBUILD_UP_TO,
): Promise<{ needsCompacting: boolean }> {
  const { type, object, paths, reference } = plan;
  const objectRef = object && plan.versions > 0 ? object.ref : null;
  const name = app.secret
    .digest('erasure', JSON.stringify([type.id, objectRef, reference, paths.patterns]))
    .toString('hex');
  const erasure = { name, typeId: type.id, objectRef, paths: [...paths.patterns], reached: '' };
  await writeLocked(app.database, async ({ db }) => {
    if ((await pendingErasure(db, name))?.objectRef === objectRef) return;
    await savePendingErasure(db, erasure);
    await audit(db, {
      actor,
      deed: paths.isEmpty ? 'erased object' : 'erased paths',
      subject: fullName(type),
      detail: `${paths.isEmpty ? '' : `${paths.patterns.join(', ')} in `}${describeReach(plan)}; reference ${reference}`,
    });
  });
  await carryOut(app, erasure, plan);
  return { needsCompacting: !(await wipeTraces(app.database, rebuildUpTo)) };
}

/** Finishes the erasures that were cut short. Sharing one with a process that is still at it does no harm. */
export async function finishErasures(app: App, signal?: AbortSignal): Promise<void> {
  const { database } = app;
  const failures: unknown[] = [];
  for (const erasure of await pendingErasures(database.db)) {
    const { typeId, objectRef, paths } = erasure;
    const type = (await app.catalog.contents(0)).types.find(({ id }) => id === typeId);
    const row = objectRef === null ? undefined : await liveObjectRow(database.db, objectRef);
    const target = type && row && { type, objectId: toText(row.object_id), paths: new PathPatterns(paths) };
    await carryOut(app, erasure, target, signal).catch((error) => failures.push(error));
  }
  if (!signal?.aborted && (await readMeta(database.db, TRACES)) !== undefined)
    await wipeTraces(database, REBUILD_UP_TO);
  // One that cannot be finished must not hold up the others.
  if (failures.length > 0) throw failures[0];
}

/** Without a target, the object has gone and only the clearing up is left. */
async function carryOut(
  app: App,
  { name, typeId }: PendingErasure,
  target: ErasureTarget | undefined,
  signal?: AbortSignal,
): Promise<void> {
  const { database } = app;
  if (target) {
    // These come first, because once the object is gone nothing knows its id.
    await eraseFromFailed(app, target);
    await inBatches(database, name, (tx) => advance(tx, name, target, app.secret), signal);
    await app.recorder.dropErased();
  }
  await inBatches(database, 0, (tx, after) => dropUnusedPaths(tx, typeId, after), signal);
  if (signal?.aborted) return;
  await writeLocked(database, async ({ db, clock }) => {
    await deletePendingErasure(db, name);
    if (database.target.engine === 'sqlite') await writeMeta(db, TRACES, String(clock.tick));
  });
}

/** Does one step of the erasure with a name, and returns that name while there are more. */
async function advance(
  tx: LockedTransaction,
  name: string,
  target: ErasureTarget,
  secret: Secret,
): Promise<string | undefined> {
  const erasure = await pendingErasure(tx.db, name);
  const rewrite = erasure?.objectRef && (await ObjectRewrite.open(tx, erasure.objectRef));
  if (!rewrite) return undefined;
  if (target.paths.isEmpty)
    return (await eraseObjectStep(rewrite, target.objectId, secret)) ? undefined : name;
  const reached = await erasePathsStep(rewrite, target, secret, Buffer.from(erasure.reached, 'hex'));
  await savePendingErasure(
    tx.db,
    reached ? { ...erasure, reached: reached.toString('hex') } : { ...erasure, objectRef: null },
  );
  return reached && name;
}

/** Clears SQLite's files of what was erased. Returns false if the file was too large to be rebuilt. */
async function wipeTraces(database: Database, rebuildUpTo: number): Promise<boolean> {
  if (database.target.engine !== 'sqlite') return true;
  const mark = await readMeta(database.db, TRACES);
  // First, so that no rebuild is wasted while a backup keeps the log from being emptied.
  await emptyLog(database);
  const small = (await fileBytes(database)) <= rebuildUpTo;
  if (small) {
    await rebuildFile(database);
    await emptyLog(database);
  }
  await writeLocked(database, async ({ db }) => {
    if ((await readMeta(db, TRACES)) === mark) await deleteMeta(db, TRACES);
  });
  return small;
}
