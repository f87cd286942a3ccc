import type { TrackedType } from '../../catalog/catalog.js';
import type { Source } from '../../catalog/catalog-tables.js';
import { toJsonBytes } from '../../db/bytes.js';
import { type LockedTransaction, writeLocked } from '../../db/write-lock.js';
import { pickFields } from '../../history/reconcile.js';
import type { NewEvent } from '../../history/record/event.js';
import type { CutOffs } from '../../history/rewrite/restore-cut-offs.js';
import { restoreCutOffs } from '../../history/rewrite/restore-cut-offs.js';
import type { ReceiptRow } from '../../history/tables/receipts.js';
import { addReceipts } from '../../history/tables/receipts.js';
import type { TombstoneRow } from '../../history/tables/tombstones.js';
import { addTombstones } from '../../history/tables/tombstones.js';
import { versionsById } from '../../history/tables/versions.js';
import type { Line } from '../format.js';
import type { TransferNeeds } from '../needs.js';
import { Batch } from './batch.js';
import { type IncomingVersion, versionBatch } from './import-versions.js';
import { LogIds } from './log-ids.js';
import type { Report } from './report.js';
import { type Receipt, UuidReceipts } from './uuid-receipts.js';

type HistoryLine = Line<'tombstone' | 'version' | 'horizon' | 'erased_paths' | 'receipt'>;

/** Stores one export's versions, with the receipts, tombstones and horizons that keep out repeats and removed data. */
export class HistoryImport {
  private readonly logIds = new LogIds();
  private readonly uuidReceipts = new UuidReceipts(this.logIds);
  private readonly versions: Batch<IncomingVersion>;
  private readonly tombstones = new Batch<TombstoneRow>((rows) =>
    this.write((tx) => addTombstones(tx, rows)),
  );
  private readonly cutOffs = new Batch<CutOffs>((rows) => this.write((tx) => restoreCutOffs(tx, rows)));
  private readonly receipts = new Batch<Receipt>((lines) =>
    this.write((tx) => this.storeReceipts(tx, lines)),
  );

  constructor(
    private readonly needs: TransferNeeds,
    private readonly report: Report,
    /** The last id that had been given out where the export was made. */
    private readonly lastLogId: number,
  ) {
    this.versions = versionBatch(needs.recorder, report, ({ restored }, logId) => {
      if (restored?.id !== undefined) this.logIds.set(restored.id, logId);
    });
  }

  noteSource({ id }: Source, formerId = id): void {
    this.uuidReceipts.noteSource(id, formerId);
  }

  add(line: HistoryLine, type: TrackedType, where: string, bytes: number): Promise<void> {
    switch (line.kind) {
      case 'tombstone':
        return this.tombstones.add({ type_id: type.id, digest: line.digest, horizon: line.horizon });
      case 'version':
        return this.versions.add({ where, type, event: eventOf(line) }, bytes);
      case 'horizon':
        return this.cutOffs.add({
          typeId: type.id,
          objectId: line.object_id,
          horizon: line.horizon,
          lastNumber: line.last_number,
        });
      case 'erased_paths':
        return this.cutOffs.add({ typeId: type.id, objectId: line.object_id, erasedPaths: line.paths });
      case 'receipt':
        return this.receipts.add({ ...line, tracked: type }, bytes);
    }
  }

  async flush(): Promise<void> {
    for (const batch of [this.tombstones, this.versions, this.cutOffs, this.receipts]) await batch.flush();
  }

  /** Call it at the export's last line. */
  finish(): Promise<void> {
    return this.write(async (tx) => this.reserveExportedIds(tx));
  }

  /** An id that an erased version had is not given out again, since a client that polls by log id may be past it. */
  private reserveExportedIds({ lastIds }: LockedTransaction): void {
    lastIds.version = Math.max(lastIds.version, this.lastLogId);
  }

  /** A receipt for a version that was pruned or erased keeps its id, unless another version has that id here. */
  private async storeReceipts(tx: LockedTransaction, lines: readonly Receipt[]): Promise<void> {
    this.reserveExportedIds(tx);
    const isAbsent = (id: number | null): id is number => id !== null && this.logIds.get(id) === undefined;
    const absent = lines.flatMap(({ log_ids }) => log_ids.filter(isAbsent));
    const taken = new Set((await versionsById(tx.db, absent)).map(({ id }) => id));
    const idHere = (id: number | null): number | null => {
      if (id === null) return null;
      const isFree = !taken.has(id) && id <= this.lastLogId;
      return this.logIds.get(id) ?? (isFree ? id : null);
    };
    const newDigests = await this.uuidReceipts.newDigests(tx.db, lines);
    const rows = lines
      // An absent version may be on a rejected line, and then its receipt would block the sender's retry.
      .filter(({ log_ids }) => this.report.rejected === 0 || !log_ids.some(isAbsent))
      .map(
        (line): ReceiptRow => ({
          digest: newDigests.get(line) ?? line.digest,
          type_id: line.tracked.id,
          fingerprint: line.fingerprint,
          version_ids: toJsonBytes(line.log_ids.map(idHere)),
        }),
      );
    await addReceipts(tx, rows);
  }

  private write(work: (tx: LockedTransaction) => Promise<void>): Promise<void> {
    return writeLocked(this.needs.database, work);
  }
}

function eventOf(line: Line<'version'>): NewEvent {
  return {
    objectId: line.object_id,
    action: line.action,
    changeDate: line.change_date,
    sequence: line.sequence,
    event: line.event ?? undefined,
    version: line.version ?? undefined,
    changedBy: line.changed_by ?? undefined,
    deliveryId: line.delivery_id ?? undefined,
    labels: line.labels,
    keys: line.keys ?? undefined,
    metadata: line.metadata,
    data: line.fields ? pickFields(line.data, line.fields) : line.data,
    partial: line.fields !== undefined,
    unknown: line.unknown,
    previous: line.previous,
    previousIsPartial: line.previous_is_partial,
    restored: {
      id: line.log_id,
      number: line.number,
      receivedAt: line.received_at,
      senderDate: line.sender_date,
      fingerprint: line.fingerprint,
      dated: !line.undated,
      baseline: line.baseline,
      twins: line.twins,
    },
  };
}
