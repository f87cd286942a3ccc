import { LRUCache } from 'lru-cache';
import { fromJsonBytes } from '../../db/bytes.js';
import type { Clock } from '../../db/write-lock.js';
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

export function keyOf(typeId: number, objectId: string): string {
  return `${typeId} ${objectId}`;
}

export function contentOf({ json }: ObjectState): JsonValue | undefined {
  return json && fromJsonBytes<JsonValue>(json);
}

const OBJECT_BYTES = 16 * 1024 * 1024;
const TERM_BYTES = 4 * 1024 * 1024;

/** What this process has committed lately, which saves reading it back. It is checked against the clock before use. */
export class WriteCache {
  readonly termIds = new LRUCache<string, number>({
    maxSize: TERM_BYTES,
    sizeCalculation: (_, key) => 100 + key.length,
  });
  readonly liveTypeIds = new Set<number>();
  private readonly objects = new LRUCache<string, ObjectState>({
    maxSize: OBJECT_BYTES,
    sizeCalculation: ({ json, base }) => 1000 + (json?.length ?? 0) + (base?.json.length ?? 0),
  });
  private lastTick = -1;
  private revision = -1;
  /** Every tick from this one on is ours, so a row that we wrote since then is still as we left it. */
  private aloneSince = 0;

  /** Call it at the start of each transaction. */
  check(clock: Clock): void {
    if (clock.tick !== this.lastTick + 1) this.aloneSince = clock.tick;
    // A revision drops the content too, so that what was erased does not linger in memory.
    if (clock.revision !== this.revision || clock.tick <= this.lastTick) this.clear();
    this.revision = clock.revision;
  }

  /** Drops everything if something has been erased or replaced since the last transaction. */
  checkRevision(revision: number): void {
    if (revision !== this.revision) this.clear();
  }

  /** An object's state, if nobody else can have written since we did. */
  certain(key: string): ObjectState | undefined {
    const state = this.objects.get(key);
    return state && state.row.generation >= this.aloneSince ? state : undefined;
  }

  /** An object's state, if it is that of the row just read. */
  matching(key: string, row: ObjectRow): ObjectState | undefined {
    const state = this.objects.get(key);
    return state?.row.generation === row.generation ? { ...state, row } : undefined;
  }

  /** Call it once a transaction has committed. */
  remember(
    tick: number,
    objects: Iterable<[string, ObjectState]>,
    terms: Iterable<[string, StoredTerm]>,
  ): void {
    this.lastTick = tick;
    for (const [key, state] of objects) this.objects.set(key, state);
    for (const [key, { id }] of terms) this.termIds.set(key, id);
  }

  private clear(): void {
    this.objects.clear();
    this.termIds.clear();
    this.liveTypeIds.clear();
  }
}
