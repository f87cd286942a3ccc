import { fullName, type TrackedType } from '../../catalog/catalog.js';
import { fromJsonBytes } from '../../db/bytes.js';
import type { Database, Db } from '../../db/database.js';
import type { Change } from '../../diff/change.js';
import { diff } from '../../diff/diff.js';
import { formatInstant } from '../../json/dates.js';
import type { JsonValue } from '../../json/value.js';
import { notFound } from '../../lib/refusal.js';
import { type ObjectInfo, objectsWithId } from '../tables/objects.js';
import { loadSnapshots, snapshotSizes } from '../tables/snapshots.js';
import {
  contentIdOf,
  listVersions,
  type VersionInfo,
  type VersionRange,
  versionAt,
  versionByNumber,
  versionsById,
} from '../tables/versions.js';

export interface Version extends VersionInfo {
  /** Its content, or else the last known. Undefined if no version so far brought any. Never change it: it is shared. */
  data: JsonValue | undefined;
  /** The content before it. */
  before: JsonValue | undefined;
  /** Ignored paths included: see `visibleChanges`. */
  changes: Change[];
  coarse: boolean;
}

/** The newest version, unless a number or a time is given. */
export interface VersionChoice {
  number?: number | undefined;
  at?: number | undefined;
}

export interface Page<Item> {
  items: Item[];
  /** There are items after these. */
  more: boolean;
}

/** A page of large or awkward values ends early, after this much JSON or this many milliseconds of comparing. */
const PAGE_BYTES = 8 * 1024 * 1024;
const PAGE_TIME = 1000;

/** Reads objects and versions. */
export class Reader {
  constructor(private readonly database: Database) {}

  async findObject(type: TrackedType, objectId: string): Promise<ObjectInfo | undefined> {
    return (await objectsWithId(this.database.db, [type.id], objectId))[0];
  }

  async object(type: TrackedType, objectId: string): Promise<ObjectInfo> {
    const object = await this.findObject(type, objectId);
    if (!object) throw notFound(`"${fullName(type)}" has no object "${objectId}".`);
    return object;
  }

  findVersion(object: ObjectInfo, { number, at }: VersionChoice = {}): Promise<Version | undefined> {
    return this.database.read(async (db) => {
      let info: VersionInfo | undefined;
      if (number !== undefined) info = await versionByNumber(db, object.ref, number);
      else if (at !== undefined) info = await versionAt(db, object.ref, at);
      else [info] = await listVersions(db, object.ref, { order: 'desc', limit: 1 });
      return info && (await withContent(db, [info]))[0];
    });
  }

  async version(object: ObjectInfo, choice: VersionChoice = {}): Promise<Version> {
    const version = await this.findVersion(object, choice);
    if (version) return version;
    const which =
      choice.number ?? (choice.at === undefined ? 'left' : `at or before ${formatInstant(choice.at)}`);
    throw notFound(`The object "${object.objectId}" has no version ${which}.`);
  }

  /** Undefined if it has been pruned or erased. */
  versionById(id: number): Promise<Version | undefined> {
    return this.database.read(async (db) => (await withContent(db, await versionsById(db, [id])))[0]);
  }

  /** A stretch of an object's history. */
  versions(object: ObjectInfo, range: VersionRange): Promise<Page<Version>> {
    return this.database.read(async (db) => {
      const infos = await listVersions(db, object.ref, { ...range, limit: range.limit + 1 });
      const items = await withContent(db, infos.slice(0, range.limit));
      return { items, more: items.length < infos.length };
    });
  }
}

/** Loads and compares as many of some versions as fit in a page, and always the first. Call it in a read transaction. */
export async function withContent(db: Db, infos: readonly VersionInfo[]): Promise<Version[]> {
  const needs = (info: VersionInfo): number[] =>
    [contentIdOf(info), info.priorId].filter((id) => id !== null);
  const sizes =
    infos.length > 1 ? await snapshotSizes(db, new Set(infos.flatMap(needs))) : new Map<number, number>();
  let bytes = 0;
  const fitting = infos.filter((info, index) => {
    for (const id of needs(info)) {
      bytes += sizes.get(id) ?? 0;
      sizes.delete(id);
    }
    return index === 0 || bytes <= PAGE_BYTES;
  });

  const snapshots = await loadSnapshots(db, fitting.flatMap(needs));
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

/** The changes that a type's `ignore` does not hide. */
export function visibleChanges(changes: readonly Change[], type: TrackedType): Change[] {
  return changes.filter((change) => !type.ignore.covers(change.path));
}
