import { LRUCache } from 'lru-cache';
import { fromJsonBytes } from '../../db/bytes.js';
import type { LockedTransaction } from '../../db/write-lock.js';
import type { JsonValue } from '../../json/value.js';
import type { StoredTerm } from '../../search/index/terms.js';
import type { ObjectRow } from '../tables/objects.js';
import type { Base } from '../tables/snapshot-codec.js';

/** What recording an object's next event needs to know. */
export interface ObjectState {
  row: ObjectRow;
  /** The newest content. It is kept as JSON: parsing it again costs less than the garbage collector's work on a parsed copy. */
  json: Buffer | undefined;
  base: Base | undefined;
}

export function objectKey(typeId: number, objectId: string): string {
  return `${typeId} ${objectId}`;
}

export function contentOf({ json }: ObjectState): JsonValue | undefined {
  return json && fromJsonBytes<JsonValue>(json);
}

const OBJECT_BYTES = 16 * 1024 * 1024;
const TERM_BYTES = 4 * 1024 * 1024;

/** What this process has committed lately, so that recording need not read it back. */
export class WriteCache {
  readonly termIds = new LRUCache<string, number>({
    maxSize: TERM_BYTES,
    sizeCalculation: (_, key) => 100 + key.length,
  });
  readonly liveTypeIds = new Set<number>();
  private readonly objects = new LRUCache<string, ObjectState & { streak: number }>({
    maxSize: OBJECT_BYTES,
    sizeCalculation: ({ json, base }) => 1000 + (json?.length ?? 0) + (base?.json.length ?? 0),
  });
  private lastCommitId = -1;
  private epoch = -1;
  /** Counts our unbroken runs of commits. A row that we wrote in the present run is still as we left it. */
  private streak = 0;

  /** Notes whether the last commit was ours, and drops what may be stale. */
  beginTransaction({ previousCommitId, cacheEpoch }: LockedTransaction): void {
    if (previousCommitId !== this.lastCommitId) {
      this.streak++;
      // A failover may have lost our commits, and their ids may now mean something else. Objects can stay, since
      // they are checked against their rows.
      this.termIds.clear();
      this.liveTypeIds.clear();
    }
    this.checkEpoch(cacheEpoch);
    this.epoch = cacheEpoch;
  }

  /** Drops everything if caches have been invalidated, so that what was erased does not linger in memory. */
  checkEpoch(cacheEpoch: number): void {
    if (cacheEpoch !== this.epoch) this.clear();
  }

  /** An object's state, if nobody else can have written since we did. */
  getIfCurrent(key: string): ObjectState | undefined {
    const state = this.objects.get(key);
    return state?.streak === this.streak ? state : undefined;
  }

  /** An object's state, if it has the same generation as a row that was just read. */
  getIfMatching(key: string, row: ObjectRow): ObjectState | undefined {
    const state = this.objects.get(key);
    return state?.row.generation === row.generation ? { ...state, row } : undefined;
  }

  /** Call it once a transaction has committed. */
  remember(
    commitId: number,
    objects: Iterable<[string, ObjectState]>,
    terms: Iterable<[string, StoredTerm]>,
  ): void {
    this.lastCommitId = commitId;
    for (const [key, { row, json, base }] of objects)
      this.objects.set(key, { row, json, base, streak: this.streak });
    for (const [key, { id }] of terms) this.termIds.set(key, id);
  }

  clear(): void {
    this.objects.clear();
    this.termIds.clear();
    this.liveTypeIds.clear();
  }
}
