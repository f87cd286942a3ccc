import type { TrackedType } from '../../catalog/catalog.js';
import { inBatches } from '../../db/batches.js';
import type { Database } from '../../db/database.js';
import { runAlone, type WaitOptions } from '../../db/leases.js';
import { type LockedTransaction, writeLocked } from '../../db/write-lock.js';
import { ObjectRewrite } from '../../history/rewrite/object-rewrite.js';
import { DamagedSnapshot } from '../../history/rewrite/snapshot-editor.js';
import { type ObjectInfo, objectsInIdOrder } from '../../history/tables/objects.js';
import type { VersionInfo } from '../../history/tables/versions.js';
import { dropUnusedTerms } from '../index/unused-terms.js';
import { updateWords, type WordRow } from '../index/words.js';
import { recount } from './recount.js';
import { sweepTerms, sweepUses, sweepWords, type TermUse, termsAfter } from './sweeps.js';

export interface Reindexed {
  type: TrackedType;
  objects: number;
  versions: number;
  /** The numbers of the versions whose snapshots cannot be read, by object id. */
  damaged: Map<string, Set<number>>;
}

export interface ReindexOptions extends WaitOptions {
  onType(result: Reindexed): Promise<void>;
}

const OBJECTS_PER_PAGE = 500;

/**
 * Rebuilds all that is derived from some types' versions. It repairs in place and never starts by emptying, so a
 * correct index stays correct throughout, and searches go on working.
 */
export function reindex(
  database: Database,
  types: readonly TrackedType[],
  { onType, ...waiting }: ReindexOptions,
): Promise<void> {
  const typeIds = types.map(({ id }) => id);
  return runAlone(database, 'reindexing', waiting, async (signal) => {
    await inBatches(database, 1, (tx, from) => sweepTerms(tx, typeIds, from), signal);
    for (const type of types) {
      const result = await reindexObjects(database, type, signal);
      await reindexTerms(database, type, signal);
      if (!signal.aborted) await onType(result);
    }
    const firstWord: WordRow = { word: Buffer.alloc(0), object_ref: 0 };
    await inBatches(database, firstWord, ({ db }, from) => sweepWords(db, typeIds, from), signal);
  });
}

async function reindexObjects(
  database: Database,
  type: TrackedType,
  signal: AbortSignal,
): Promise<Reindexed> {
  const result: Reindexed = { type, objects: 0, versions: 0, damaged: new Map() };
  let page: ObjectInfo[] = [];
  while (!signal.aborted) {
    page = await objectsInIdOrder(database.db, type.id, page.at(-1)?.objectId, OBJECTS_PER_PAGE);
    if (page.length === 0) break;
    const start: { at: number; after?: Buffer } = { at: 0 };
    const step = async (
      tx: LockedTransaction,
      { at, after }: typeof start,
    ): Promise<typeof start | undefined> => {
      const object = page[at];
      if (!object) return undefined;
      const reached = await reindexBatch(tx, object, after, result);
      return reached ? { at, after: reached } : { at: at + 1 };
    };
    await inBatches(database, start, step, signal);
    result.objects += page.length;
    for (const { versions } of page) result.versions += versions;
  }
  return result;
}

/** Returns the position reached, or undefined at the end of the object's history. */
async function reindexBatch(
  tx: LockedTransaction,
  { ref, objectId }: ObjectInfo,
  after: Buffer | undefined,
  { type, damaged }: Reindexed,
): Promise<Buffer | undefined> {
  // Reindexing removes no version, so no listener has anything to hear.
  const rewrite = await ObjectRewrite.open(tx, ref, []);
  if (!rewrite) return undefined;
  const { row, index } = rewrite;
  const batch = await rewrite.batch({ after });
  // The changes of a version that cannot be read or compared are left as they are.
  if (!(await succeeds(rewrite.deriveFrom(batch, type)))) {
    for (const version of batch) {
      if (await isReadable(rewrite, version)) await succeeds(rewrite.deriveFrom([version], type));
      else damaged.set(objectId, (damaged.get(objectId) ?? new Set<number>()).add(version.number));
    }
  }
  for (const version of batch) {
    index.removeVersion(version);
    index.addVersion(version);
  }
  // This makes the totals' terms if they are missing. Their counts are set afterwards.
  index.addToTotal(type.id, 'objects', 0);
  index.addToTotal(type.id, 'bytes', 0);
  if (row.content_id === null) row.title = null;
  // `save` inserts the words of a changed title and fails if they exist, so delete the words first. Afterwards,
  // delete and insert them all, which restores any that were missing.
  await updateWords(tx, [{ before: row }]);
  await rewrite.save();
  await updateWords(tx, [{ before: row }, { after: row }]);
  const reached = batch.at(-1)?.position;
  return reached?.equals(row.head_position) ? undefined : reached;
}

async function reindexTerms(database: Database, type: TrackedType, signal: AbortSignal): Promise<void> {
  let afterId = 0;
  while (!signal.aborted) {
    const terms = await termsAfter(database.db, type.id, afterId);
    if (terms.length === 0) return;
    const start: { at: number; from?: TermUse } = { at: 0 };
    const step = async (
      { db }: LockedTransaction,
      { at, from }: typeof start,
    ): Promise<typeof start | undefined> => {
      const term = terms[at];
      if (!term) return undefined;
      const next = await sweepUses(db, term, from);
      return next ? { at, from: next } : { at: at + 1 };
    };
    await inBatches(database, start, step, signal);
    const ids = terms.map(({ id }) => id);
    await writeLocked(database, (tx) => dropUnusedTerms(tx, ids));
    for (const term of terms) if (!signal.aborted) await recount(database, term);
    afterId = Math.max(...ids);
  }
}

function isReadable(rewrite: ObjectRewrite, { id, hasContent }: VersionInfo): Promise<boolean> {
  return succeeds(rewrite.snapshots.load(hasContent ? [id] : []));
}

/** False if some work meets a damaged snapshot. */
async function succeeds(work: Promise<unknown>): Promise<boolean> {
  try {
    await work;
    return true;
  } catch (error) {
    if (error instanceof DamagedSnapshot) return false;
    throw error;
  }
}
