import type { TrackedType } from '../../catalog/catalog.js';
import { fromJsonBytes, toJsonBytes } from '../../db/bytes.js';
import type { Database } from '../../db/database.js';
import { equal } from '../../json/canonical.js';
import type { PathPatterns } from '../../json/path-pattern.js';
import type { JsonValue } from '../../json/value.js';
import { redact } from '../redaction.js';
import type { Secret } from '../secret.js';
import { withErasedPaths } from '../tables/cut-offs.js';
import { snapshotSizes } from '../tables/snapshots.js';
import { addTombstones, tombstoneDigest } from '../tables/tombstones.js';
import { listVersions, nextWithContent } from '../tables/versions.js';
import type { ObjectRewrite } from './object-rewrite.js';
import {
  BATCH,
  DamagedSnapshot,
  fitBatch,
  loadStoredJson,
  type Replacement,
  reportingDamage,
  type StoredJson,
} from './snapshot-editor.js';

/** An object, or some paths in it. */
export interface ErasureTarget {
  type: TrackedType;
  objectId: string;
  /** Empty for the whole object. */
  paths: PathPatterns;
}

/**
 * Removes one batch of an object's versions, and returns true once the object is gone. A long history is
 * pruned from its start, so that what is left of it is consistent at every moment.
 */
export async function eraseObjectStep(
  rewrite: ObjectRewrite,
  objectId: string,
  secret: Secret,
): Promise<boolean> {
  const { row, tx } = rewrite;
  rewrite.raiseHorizon(row.head_date + 1);
  const batch = await rewrite.batch();
  if (!batch.at(-1)?.position.equals(row.head_position)) {
    try {
      await rewrite.removeOldest(batch);
      await rewrite.save();
      return false;
    } catch (error) {
      // With a damaged snapshot the rest cannot be kept consistent, so it is removed at once, however long that
      // takes.
      if (!(error instanceof DamagedSnapshot)) throw error;
    }
  }
  await rewrite.removeObject();

  await addTombstones(tx, [
    { digest: tombstoneDigest(secret, objectId), type_id: row.type_id, horizon: row.horizon as number },
  ]);
  return true;
}

/** Takes the paths out of the batch after a position. Returns the position reached, or undefined at the end. */
export async function erasePathsStep(
  rewrite: ObjectRewrite,
  target: ErasureTarget,
  secret: Secret,
  after: Buffer,
): Promise<Buffer | undefined> {
  const { row, tx, snapshots } = rewrite;
  const batch = await rewrite.batch({ after });
  const last = batch.at(-1);
  if (!last) return undefined;
  const replacements = (await snapshots.loadWithBefores(batch)).flatMap(
    (stored) => withoutPaths(stored, target, secret) ?? [],
  );
  if (!(await snapshots.replaceWithBefores(replacements))) {
    await rewrite.save();
    return after;
  }

  const erased = new Set(replacements.map(({ id }) => id));
  const next = await nextWithContent(tx.db, row.ref, last.position);
  const candidates = next ? [...batch, next] : batch;
  const affected = candidates.filter(({ id, priorId }) => erased.has(id) || erased.has(priorId ?? 0));
  await rewrite.deriveFrom(affected, target.type);
  // A late event among these versions has the paths masked too, or it would bring the values back.
  const before = last.changeDate + 1;
  row.erased_paths = withErasedPaths(
    row,
    target.paths.patterns.map((pattern) => ({ pattern, before, at: Date.now() })),
  );
  tx.invalidateCaches();
  await rewrite.save();
  return last.position.equals(row.head_position) ? undefined : last.position;
}

/** How many of an object's versions hold a value at the paths. It takes no lock. */
export async function countVersionsHolding(
  database: Database,
  objectRef: number,
  target: ErasureTarget,
  secret: Secret,
): Promise<number> {
  let count = 0;
  let after: Buffer | undefined = Buffer.alloc(0);
  while (after) {
    const page = await database.read(async (db) => {
      const versions = await listVersions(db, objectRef, { order: 'asc', limit: BATCH.versions, after });
      const sizes = await snapshotSizes(
        db,
        versions.map(({ id }) => id),
      );
      const batch = fitBatch(versions, ({ id }) => sizes.get(id) ?? 0);
      const stored = await reportingDamage(database, objectRef, loadStoredJson(db, batch));
      return { end: batch.at(-1)?.position, stored };
    });
    count += page.stored.filter((stored) => withoutPaths(stored, target, secret)).length;
    after = page.end;
  }
  return count;
}

/**
 * A version's JSON with markers for the values at the paths, or undefined if it has none there. They are the markers of
 * `redact`, so a history that goes on with that option shows no change where there was none.
 */
function withoutPaths(
  { version, json, before }: StoredJson,
  { type, objectId, paths }: ErasureTarget,
  secret: Secret,
): Replacement | undefined {
  const mask = (stored: Buffer): Buffer => {
    const data = fromJsonBytes<JsonValue>(stored);
    const masked = redact(data, paths, secret, { scope: type.markerScope, id: objectId });
    return equal(data, masked) ? stored : toJsonBytes(masked);
  };
  const masked = { json: mask(json), before: before && mask(before) };
  const isSame = masked.json === json;
  return isSame && masked.before === before ? undefined : { id: version.id, ...masked, isSame };
}
