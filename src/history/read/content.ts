import type { TrackedType } from '../../catalog/catalog.js';
import { fromJsonBytes } from '../../db/bytes.js';
import type { Db } from '../../db/database.js';
import type { Change } from '../../diff/change.js';
import { diff } from '../../diff/diff.js';
import type { JsonValue } from '../../json/value.js';
import { type ObjectInfo, objectsByRef } from '../tables/objects.js';
import { loadSnapshots, snapshotSizes } from '../tables/snapshots.js';
import { contentIdOf, type VersionInfo, versionsById } from '../tables/versions.js';

/** A version with its content and its changes. */
export interface Version extends VersionInfo {
  /** Its content, or else the last known. Undefined if no version so far brought any. Never change it: it is shared. */
  data: JsonValue | undefined;
  /** The content before it. */
  before: JsonValue | undefined;
  /** Ignored paths included: see `visibleChanges`. */
  changes: Change[];
  /** The diff reached a limit, so some changes cover more than what really changed. */
  coarse: boolean;
}

/** A version with its object and its type. */
export interface FoundVersion {
  type: TrackedType;
  object: ObjectInfo;
  version: Version;
}

/** A page of large or awkward values ends early, after this much JSON or this many milliseconds of comparing. */
const PAGE_BYTES = 8 * 1024 * 1024;
const PAGE_TIME = 1000;

/** Loads and compares as many of some versions as fit in a page, and always the first. Call it in a read transaction. */
export async function withContent(db: Db, infos: readonly VersionInfo[]): Promise<Version[]> {
  const snapshotIdsOf = (info: VersionInfo): number[] =>
    [contentIdOf(info), info.priorId].filter((id) => id !== null);
  const sizes =
    infos.length > 1
      ? await snapshotSizes(db, new Set(infos.flatMap(snapshotIdsOf)))
      : new Map<number, number>();
  let bytes = 0;
  const fitting = infos.filter((info, index) => {
    for (const id of snapshotIdsOf(info)) {
      bytes += sizes.get(id) ?? 0;
      // Neighbours share snapshots, and each counts once.
      sizes.delete(id);
    }
    return index === 0 || bytes <= PAGE_BYTES;
  });

  const snapshots = await loadSnapshots(db, fitting.flatMap(snapshotIdsOf));
  const parsed = new Map<number, JsonValue>();
  const contentOf = (id: number | null): JsonValue | undefined => {
    if (id === null) return undefined;
    if (!parsed.has(id)) parsed.set(id, fromJsonBytes(snapshots.get(id) as Buffer));
    return parsed.get(id);
  };

  const versions: Version[] = [];
  const deadline = performance.now() + PAGE_TIME;
  for (const info of fitting) {
    const data = contentOf(contentIdOf(info));
    const before = contentOf(info.priorId);
    const compared = info.hasContent && !info.baseline;
    versions.push({
      ...info,
      data,
      before,
      ...(compared ? diff(before, data) : { changes: [], coarse: false }),
    });
    if (performance.now() > deadline) break;
  }
  return versions;
}

/** As many of some versions as fit in a page, with their objects. Call it in a read transaction. */
export async function loadFoundVersions(
  db: Db,
  types: readonly TrackedType[],
  ids: readonly number[],
): Promise<FoundVersion[]> {
  if (ids.length === 0) return [];
  const versions = await withContent(db, await versionsById(db, ids));
  const objects = await objectsByRef(
    db,
    versions.map((version) => version.objectRef),
  );
  return versions.map((version) => ({
    type: types.find((type) => type.id === version.typeId) as TrackedType,
    object: objects.get(version.objectRef) as ObjectInfo,
    version,
  }));
}

/** The changes that a type's `ignore` does not hide. */
export function visibleChanges(changes: readonly Change[], type: TrackedType): Change[] {
  return changes.filter((change) => !type.ignore.covers(change.path));
}
