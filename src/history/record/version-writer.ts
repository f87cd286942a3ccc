import type { TrackedType } from '../../catalog/catalog.js';
import { type BulkWrite, inserting } from '../../db/bulk.js';
import { toBytes } from '../../db/bytes.js';
import type { LockedTransaction } from '../../db/write-lock.js';
import type { IndexWriter } from '../../search/index/index-writer.js';
import type { Recorded } from '../listener.js';
import { withContent } from '../read/content.js';
import { dropCheckpoint } from '../tables/blame-checkpoints.js';
import { raisedCutOff } from '../tables/cut-offs.js';
import type { ObjectRow } from '../tables/objects.js';
import { decodePosition, encodePosition, type SortKey } from '../tables/position.js';
import { encodeSnapshot, type SnapshotRow } from '../tables/snapshot-codec.js';
import { SNAPSHOTS } from '../tables/snapshots.js';
import {
  contentIdOf,
  listVersions,
  nextWithContent,
  relinkFollowers,
  toVersionRow,
  VERSIONS,
  type VersionInfo,
  versionByNumber,
  versionsById,
} from '../tables/versions.js';
import { titleOf } from '../title.js';
import type { PreparedEvent } from './event.js';
import { prepareDiff } from './prepared-diff.js';
import type { ObjectState } from './write-cache.js';

/** Makes versions of events. Rows gather in memory and are inserted together, unless a query needs them sooner. */
export class VersionWriter {
  private readonly versions: VersionInfo[] = [];
  private readonly snapshots: SnapshotRow[] = [];
  /** Late versions and their successors, by id. `finish` diffs each of them once, when its prior version is final. */
  private readonly needsRediff = new Map<number, Recorded | undefined>();
  private readonly now = Date.now();

  constructor(
    private readonly tx: LockedTransaction,
    private readonly index: IndexWriter,
  ) {}

  /** Adds an event to its object's history. Returns undefined if it belongs before the baseline, in the pruned part. */
  async write(type: TrackedType, state: ObjectState, event: PreparedEvent): Promise<Recorded | undefined> {
    const { row } = state;
    const version = this.newVersion(type, state, event);
    if (version.late) {
      await this.flushFor(row.ref);
      const [previous] = await listVersions(this.tx.db, row.ref, {
        order: 'desc',
        limit: 1,
        before: version.position,
      });
      if (!previous && (await this.hasPrunedPast(row))) return undefined;
      version.priorId = previous ? contentIdOf(previous) : null;
    }
    if (row.versions === 0) {
      row.ref = ++this.tx.lastIds.object;
      this.index.addToTotal(type.id, 'objects', 1);
    }
    version.objectRef = row.ref;
    version.number = await this.numberFor(state, event);
    this.tx.lastIds.version = version.id;
    this.versions.push(version);
    this.index.addVersion(version);

    const recorded: Recorded = { type, objectId: event.objectId, version, changes: [] };
    await this.writeContent(recorded, state, event);
    row.versions++;
    row.last_number = Math.max(row.last_number, version.number);
    row.generation = this.tx.commitId;
    if (!version.late) Object.assign(row, { head_position: version.position, head_date: version.changeDate });
    // Versions that arrived after a baseline with a wrong date may still be on their way in the same import.
    if (version.baseline)
      row.horizon = raisedCutOff(row.horizon, Math.min(version.changeDate, version.receivedAt));
    if (version.senderDate !== null)
      row.last_sender_date = Math.max(row.last_sender_date ?? version.senderDate, version.senderDate);
    return recorded;
  }

  /** Whether all before an object's oldest version was pruned. A baseline dated ahead of the horizon hides nothing. */
  private async hasPrunedPast({ ref, horizon }: ObjectRow): Promise<boolean> {
    if (horizon === null) return false;
    const [oldest] = await listVersions(this.tx.db, ref, { order: 'asc', limit: 1 });
    return oldest?.baseline === true && oldest.changeDate <= horizon;
  }

  /** Inserts the gathered rows if any belongs to an object. Call it before querying that object's versions. */
  async flushFor(objectRef: number): Promise<void> {
    if (this.versions.some((version) => version.objectRef === objectRef)) await this.flush();
  }

  /** Diffs and indexes the versions in `needsRediff`, and returns all that is still to be written. */
  async finish(): Promise<BulkWrite[]> {
    if (this.needsRediff.size > 0) await this.flush();
    let remaining = await versionsById(this.tx.db, [...this.needsRediff.keys()]);
    while (remaining.length > 0) {
      const versions = await withContent(this.tx.db, remaining);
      await this.index.removeChanges(versions.map(({ id }) => id));
      for (const { data: _, before, changes, ...version } of versions) {
        this.index.addChanges(version, changes, before === undefined);
        const recorded = this.needsRediff.get(version.id);
        if (recorded) recorded.changes = changes;
      }
      await this.flush();
      remaining = remaining.slice(versions.length);
    }
    return this.takeWrites();
  }

  private async flush(): Promise<void> {
    await this.tx.database.apply(this.tx.db, await this.takeWrites());
  }

  private async takeWrites(): Promise<BulkWrite[]> {
    const rows = [
      inserting(VERSIONS, this.versions.splice(0).map(toVersionRow)),
      inserting(SNAPSHOTS, this.snapshots.splice(0)),
    ];
    return [...rows, ...(await this.index.takeWrites())];
  }

  private newVersion(type: TrackedType, state: ObjectState, event: PreparedEvent): VersionInfo {
    const sortKey = this.sortKeyOf(state, event);
    const position = encodePosition(sortKey);
    return {
      id: sortKey.id,
      changeDate: sortKey.changeDate,
      sequence: sortKey.sequence,
      action: sortKey.action,
      position,
      typeId: type.id,
      objectRef: state.row.ref,
      number: 0,
      receivedAt: event.restored?.receivedAt ?? this.now,
      senderDate: event.senderDate,
      priorId: state.row.content_id,
      hasContent: event.json !== undefined,
      dated: event.dated,
      late: position.compare(state.row.head_position) < 0,
      baseline: event.restored?.baseline ?? false,
      fingerprint: event.fingerprint,
      event: event.event ?? null,
      version: event.version ?? null,
      changedBy: event.changedBy ?? null,
      deliveryId: event.deliveryId ?? null,
      labels: event.labels,
      keys: event.keys ?? null,
      metadata: event.metadata ?? null,
    };
  }

  private sortKeyOf({ row }: ObjectState, event: PreparedEvent): SortKey {
    const head = row.versions === 0 ? undefined : decodePosition(row.head_position);
    // What precedes a dated event depends on the order of arrival, so its default action must not depend on that.
    const isUpdate = event.dated || (head && head.action !== 'delete');
    const sortKey: SortKey = {
      changeDate: event.changeDate ?? Math.max(this.now, head?.changeDate ?? 0, row.horizon ?? 0),
      sequence: event.sequence ?? 0,
      action: event.action ?? (isUpdate ? 'update' : 'create'),
      id: Math.max(this.tx.lastIds.version + 1, event.restored?.id ?? 0),
    };
    // An undated event is the newest, even a create that shares its millisecond with a delete.
    if (head && event.changeDate === undefined && encodePosition(sortKey).compare(row.head_position) < 0) {
      sortKey.sequence = head.sequence + 1;
    }
    return sortKey;
  }

  /** The next version number, or an imported version's own number if that is free. */
  private async numberFor({ row }: ObjectState, { restored }: PreparedEvent): Promise<number> {
    const wanted = restored?.number ?? row.last_number + 1;
    if (wanted > row.last_number) return wanted;
    await this.flushFor(row.ref);
    return (await versionByNumber(this.tx.db, row.ref, wanted)) ? row.last_number + 1 : wanted;
  }

  private async writeContent(
    recorded: Recorded,
    state: ObjectState,
    { data, json, preparedDiff: precomputed }: PreparedEvent,
  ): Promise<void> {
    const { type, version } = recorded;
    if (data === undefined || json === undefined) return;
    const prepared =
      version.late || version.baseline ? undefined : prepareDiff(state, data, json, precomputed);
    const { row: snapshot, base } = encodeSnapshot(version.id, json, state.base, prepared?.packed);
    this.snapshots.push(snapshot);
    this.index.addToTotal(type.id, 'bytes', snapshot.body.length);
    state.base = base;
    Object.assign(state.row, { base_id: base.id, base_uses: base.uses, base_bytes: base.bytes });

    if (version.late) {
      const next = await this.linkLateVersion(version);
      this.needsRediff.set(version.id, recorded);
      if (next) {
        this.needsRediff.set(next.id, this.needsRediff.get(next.id));
        return;
      }
    } else if (prepared) {
      recorded.changes = prepared.changes;
      this.index.addEntries(version, prepared.entries);
    }
    state.json = json;
    Object.assign(state.row, { content_id: version.id, title: toBytes(titleOf(data, type.titlePaths)) });
  }

  /** Makes a late version the predecessor of what follows it, and returns the next version that has content. */
  private async linkLateVersion(late: VersionInfo): Promise<VersionInfo | undefined> {
    const { db } = this.tx;
    const next = await nextWithContent(db, late.objectRef, late.position);
    await relinkFollowers(db, late, next);
    await dropCheckpoint(db, late.objectRef, late.position);
    return next;
  }
}
