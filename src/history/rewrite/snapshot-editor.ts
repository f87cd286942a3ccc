import type { Knex } from 'knex';
import type { Database, Db } from '../../db/database.js';
import { deleteWhereIn, integerList } from '../../db/queries.js';
import type { LockedTransaction } from '../../db/write-lock.js';
import { messageOf, Refusal } from '../../lib/refusal.js';
import type { IndexWriter } from '../../search/index/index-writer.js';
import { BEFORES, loadBefores, toBeforeRow } from '../tables/befores.js';
import type { ObjectRow } from '../tables/objects.js';
import { type Base, encodeSnapshot, type SnapshotRow } from '../tables/snapshot-codec.js';
import { loadSnapshots, SNAPSHOTS } from '../tables/snapshots.js';
import { VERSIONS, type VersionInfo } from '../tables/versions.js';

/** The most that one step of a rewrite takes on, since it holds up every delivery. */
export const BATCH = { versions: 500, bytes: 1024 * 1024 } as const;

/** As many items as fit in a batch, and always the first. */
export function fitBatch<Item>(items: readonly Item[], sizeOf: (item: Item) => number): Item[] {
  let bytes = 0;
  return items.slice(0, BATCH.versions).filter((item, index) => {
    bytes += sizeOf(item);
    return index === 0 || bytes <= BATCH.bytes;
  });
}

/** A snapshot is missing, cannot be decoded or does not match its hash. */
export class DamagedSnapshot extends Refusal {
  constructor(
    readonly objectRef: number,
    cause: unknown,
  ) {
    const reason = messageOf(cause).replace(/\.?$/, '.');
    super(
      'conflict',
      `A snapshot is damaged: ${reason} Restore a backup, or erase the whole object. "chronicle reindex" lists all that are damaged.`,
      { cause },
    );
  }
}

/** Awaits a read of an object's snapshots. If that fails while the database works, they are damaged. */
export async function reportingDamage<Result>(
  database: Database,
  objectRef: number,
  read: Promise<Result>,
): Promise<Result> {
  try {
    return await read;
  } catch (error) {
    throw database.isOutage(error) ? error : new DamagedSnapshot(objectRef, error);
  }
}

/** A version's own JSON, and that of its stored state before, if it has one. */
export interface StoredJson {
  version: VersionInfo;
  json: Buffer;
  before: Buffer | undefined;
}

export interface Replacement extends Omit<StoredJson, 'version'> {
  id: number;
  /** `json` is what is stored already. */
  isSame: boolean;
}

/** The JSON of those of some versions that have content. */
export async function loadStoredJson(db: Db, versions: readonly VersionInfo[]): Promise<StoredJson[]> {
  const own = versions.filter(({ hasContent }) => hasContent);
  const contents = await loadSnapshots(
    db,
    own.map(({ id }) => id),
  );
  const befores = await loadBefores(
    db,
    own.flatMap(({ id, coverage }) => (coverage.hasBefore ? id : [])),
    contents,
  );
  return own.map((version) => ({
    version,
    json: contents.get(version.id) as Buffer,
    before: befores.get(version.id),
  }));
}

/** Removes and replaces one object's snapshots, and keeps the base in its row and its type's byte total up to date. */
export class SnapshotEditor {
  constructor(
    private readonly tx: LockedTransaction,
    private readonly row: ObjectRow,
    private readonly index: IndexWriter,
  ) {}

  /** The JSON of some snapshots, checked against their hashes. */
  load(ids: Iterable<number>): Promise<Map<number, Buffer>> {
    return reportingDamage(this.tx.database, this.row.ref, loadSnapshots(this.tx.db, ids));
  }

  /** The base that the object's row names. */
  async base(): Promise<Base | undefined> {
    const { base_id: id, base_uses: uses, base_bytes: bytes } = this.row;
    return id === null ? undefined : { id, json: (await this.load([id])).get(id) as Buffer, uses, bytes };
  }

  loadWithBefores(versions: readonly VersionInfo[]): Promise<StoredJson[]> {
    return reportingDamage(this.tx.database, this.row.ref, loadStoredJson(this.tx.db, versions));
  }

  /** Returns false, with nothing replaced, if other snapshots still depend on these after one batch was detached. */
  async replaceWithBefores(replacements: readonly Replacement[]): Promise<boolean> {
    const { database, db } = this.tx;
    const changed = replacements.filter(({ isSame }) => !isSame);
    if (!(await this.detach(changed.map(({ id }) => id)))) return false;
    await this.replace(changed.map(({ id, json }) => [id, json]));
    await deleteWhereIn(
      db,
      BEFORES.name,
      'id',
      replacements.map(({ id }) => id),
    );
    const rows = replacements.flatMap(({ id, json, before }) =>
      before ? toBeforeRow(id, before, json) : [],
    );
    await database.insert(db, BEFORES, rows);
    return true;
  }

  /** Re-encodes one batch of the snapshots that are deltas against these. Returns true if no such delta is left. */
  async detach(ids: readonly number[]): Promise<boolean> {
    const { db } = this.tx;
    const list = integerList(ids);
    const bases: number[] = await db(SNAPSHOTS.name)
      .whereRaw(`id in ${list} and base_id is null`)
      .pluck('id');
    if (bases.length === 0) return true;
    this.forgetBaseAmong(bases);
    // A subquery, where a join would let the planner read every object's snapshots.
    const ofVersion = (column: string): Knex.QueryBuilder =>
      db({ s: SNAPSHOTS.name }).select(column).whereRaw('s.id = v.id');
    const dependents: { id: number; size: number }[] = await db({ v: VERSIONS.name })
      .where({ object_ref: this.row.ref })
      .whereRaw(`v.id not in ${list} and ? in ${integerList(bases)}`, [ofVersion('base_id')])
      .orderBy('position')
      .limit(BATCH.versions + 1)
      .select('v.id', { size: ofVersion('size') });
    const moved = fitBatch(dependents, ({ size }) => size).map(({ id }) => id);
    const json = await this.load(moved);
    await this.replace(moved.map((id) => [id, json.get(id) as Buffer]));
    return moved.length === dependents.length;
  }

  /** Deletes snapshots. No other snapshot may depend on them, so call `detach` first. */
  async remove(ids: readonly number[]): Promise<void> {
    const { db } = this.tx;
    const gone: { base_id: number | null; bytes: number }[] = await db(SNAPSHOTS.name)
      .whereRaw(`id in ${integerList(ids)}`)
      .select('base_id', { bytes: db.raw('length(body)') });
    await deleteWhereIn(db, SNAPSHOTS.name, 'id', ids);
    this.forgetBaseAmong(ids);
    for (const { base_id, bytes } of gone) {
      this.index.addToTotal(this.row.type_id, 'bytes', -bytes);
      if (base_id === null || base_id !== this.row.base_id) continue;
      this.row.base_uses--;
      this.row.base_bytes -= bytes;
    }
  }

  /**
   * Stores JSON for some versions, given oldest first, in place of any that they have. The newest becomes the
   * base of the older ones, so that pruning those does not have to move the rest again.
   */
  async replace(contents: readonly (readonly [id: number, json: Buffer])[]): Promise<void> {
    if (contents.length === 0) return;
    await this.remove(contents.map(([id]) => id));
    const rows: SnapshotRow[] = [];
    let base: Base | undefined;
    for (const [id, json] of contents.toReversed()) {
      const encoded = encodeSnapshot(id, json, base);
      base = encoded.base;
      rows.push(encoded.row);
      this.index.addToTotal(this.row.type_id, 'bytes', encoded.row.body.length);
      if (this.row.base_id === null || this.row.base_id === base.id)
        Object.assign(this.row, { base_id: base.id, base_uses: base.uses, base_bytes: base.bytes });
    }
    await this.tx.database.insert(this.tx.db, SNAPSHOTS, rows);
  }

  private forgetBaseAmong(ids: readonly number[]): void {
    if (this.row.base_id !== null && ids.includes(this.row.base_id))
      Object.assign(this.row, { base_id: null, base_uses: 0, base_bytes: 0 });
  }
}
