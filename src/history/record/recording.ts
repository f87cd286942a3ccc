import type { TrackedType } from '../../catalog/catalog.js';
import { fullName } from '../../catalog/catalog.js';
import { listTypeIds } from '../../catalog/catalog-tables.js';
import { toJsonBytes } from '../../db/bytes.js';
import type { LockedTransaction } from '../../db/write-lock.js';
import { equal } from '../../json/canonical.js';
import { PathPatterns } from '../../json/path-pattern.js';
import { notFound } from '../../lib/refusal.js';
import { IndexWriter } from '../../search/index/index-writer.js';
import type { Recorded } from '../listener.js';
import { redact } from '../redaction.js';
import type { Secret } from '../secret.js';
import { erasedPathsOf } from '../tables/cut-offs.js';
import { identicalVersions } from '../tables/identical-versions.js';
import type { ObjectRow } from '../tables/objects.js';
import { decodePosition } from '../tables/position.js';
import { firstReceivedWithDate, hasLaterWithSenderDate, lastArrivalOn } from '../tables/versions.js';
import type { PreparedEvent } from './event.js';
import { batchReceiptKey, earlierReceiptKey, eventReceiptKey, Receipts } from './repeats.js';
import { BEYOND_HORIZON, type Outcome, type Submission } from './submission.js';
import { VersionWriter } from './version-writer.js';
import { WorkingObjects } from './working-objects.js';
import { contentOf, type WriteCache } from './write-cache.js';

/** One transaction's work: decides what becomes of each event, and stores those that are new. */
export class Recording {
  /** The new versions to tell the listeners of. */
  readonly announced: Recorded[] = [];
  private readonly objects: WorkingObjects;
  private readonly receipts: Receipts;
  private readonly index: IndexWriter;
  private readonly writer: VersionWriter;

  constructor(
    private readonly tx: LockedTransaction,
    private readonly cache: WriteCache,
    private readonly secret: Secret,
  ) {
    cache.beginTransaction(tx);
    this.objects = new WorkingObjects(tx, cache, secret);
    this.receipts = new Receipts(tx);
    this.index = new IndexWriter(tx, cache.termIds);
    this.writer = new VersionWriter(tx, this.index);
  }

  async run(submissions: readonly Submission[]): Promise<Outcome[][]> {
    await this.checkTypes(submissions);
    await this.objects.load(submissions);
    await this.receipts.load(submissions, this.objects);
    const outcomes: Outcome[][] = [];
    for (const submission of submissions) outcomes.push(await this.recordSubmission(submission));
    this.tx.lastWrites.push(
      ...(await this.writer.finish()),
      ...this.objects.writes(),
      ...this.receipts.writes(),
    );
    return outcomes;
  }

  /** Call it after the commit, to cache what was written. */
  committed(): void {
    this.cache.remember(this.tx.commitId, this.objects.written(), this.index.terms);
  }

  /** A type that was deleted a moment ago may still be in a server's catalog, and must not get a 2xx. */
  private async checkTypes(submissions: readonly Submission[]): Promise<void> {
    const live = this.cache.liveTypeIds;
    if (submissions.every(({ type }) => live.has(type.id))) return;
    for (const id of await listTypeIds(this.tx.db, 'live')) live.add(id);
    const gone = submissions.find(({ type }) => !live.has(type.id));
    if (gone) throw notFound(`The type "${fullName(gone.type)}" has been deleted.`);
  }

  private async recordSubmission(submission: Submission): Promise<Outcome[]> {
    const receiptKey = batchReceiptKey(submission);
    const repeat = this.receipts.repeatOf(receiptKey);
    if (repeat) return repeat;
    const outcomes: Outcome[] = [];
    for (const event of submission.events) outcomes.push(await this.recordEvent(submission, event));
    this.receipts.issue(receiptKey, outcomes);
    return outcomes;
  }

  private async recordEvent({ type, ifChanged, quiet }: Submission, event: PreparedEvent): Promise<Outcome> {
    const state = this.objects.get(type.id, event.objectId);
    const { row } = state;
    const repeat = (await this.repeatByReceipt(row, event)) ?? (await this.repeatByDate(row, event));
    if (repeat) return repeat;
    if (event.changeDate !== undefined && row.horizon !== null && event.changeDate < row.horizon)
      return BEYOND_HORIZON;
    if (
      ifChanged &&
      equal(contentOf(state), event.data) &&
      decodePosition(row.head_position).action !== 'delete'
    ) {
      return { status: 'unchanged' };
    }

    const recorded = await this.writer.write(type, state, await this.withoutErased(type, row, event));
    if (!recorded) return BEYOND_HORIZON;
    if (!quiet) this.announced.push(recorded);
    const outcome: Outcome = { status: 'recorded', logId: recorded.version.id };
    this.receipts.issue(eventReceiptKey(type.id, event), [outcome]);
    return outcome;
  }

  /** An event that is dated among versions from which paths were erased must not bring those values back. */
  private async withoutErased(
    type: TrackedType,
    row: ObjectRow,
    event: PreparedEvent,
  ): Promise<PreparedEvent> {
    const { changeDate, data, objectId } = event;
    if (data === undefined || changeDate === undefined || row.erased_paths === null) return event;
    const sentDate = event.senderDate ?? changeDate;
    const firstReceived = (await firstReceivedWithDate(this.tx.db, row, sentDate)) ?? Infinity;
    const patterns = erasedPathsOf(row)
      .filter(({ before, at }) => Math.min(changeDate, sentDate) < before || firstReceived <= at)
      .map(({ pattern }) => pattern);
    if (patterns.length === 0) return event;
    const masked = redact(data, new PathPatterns(patterns), this.secret, {
      scope: type.markerScope,
      id: objectId,
    });
    return { ...event, data: masked, json: toJsonBytes(masked), preparedDiff: undefined };
  }

  private async repeatByReceipt(row: ObjectRow, event: PreparedEvent): Promise<Outcome | undefined> {
    const repeat = this.receipts.repeatOf(earlierReceiptKey(row, event))?.[0];
    const senderDate = event.senderDate ?? event.changeDate;
    if (repeat?.status !== 'repeat' || event.deliveryId || event.origin || senderDate === undefined)
      return repeat;
    // Without a delivery id, only the last version to arrive with the sender's date counts, as in `repeatByDate`.
    await this.writer.flushFor(row.ref);
    return (await hasLaterWithSenderDate(this.tx.db, row.ref, repeat.logId, senderDate)) ? undefined : repeat;
  }

  /**
   * Finds the version that a dated event repeats. With a delivery id, that is any equal version of the same date.
   * Without, only the last version to arrive with that date counts.
   */
  private async repeatByDate(row: ObjectRow, event: PreparedEvent): Promise<Outcome | undefined> {
    if (eventReceiptKey(row.type_id, event)) return undefined;
    const { changeDate, deliveryId, fingerprint } = event;
    if (changeDate === undefined || row.versions === 0 || changeDate > row.head_date) return undefined;
    if (event.restored?.twins !== undefined) return this.importedRepeatOf(row, changeDate, event);
    if (!event.dated || event.isRevert) return undefined;
    await this.writer.flushFor(row.ref);
    const last = await lastArrivalOn(this.tx.db, row.ref, changeDate, deliveryId ? fingerprint : undefined);
    return last?.fingerprint.equals(fingerprint)
      ? { status: 'repeat', logId: last.id, differs: false }
      : undefined;
  }

  /** Finds the stored twin that an imported version repeats, if any. */
  private async importedRepeatOf(
    row: ObjectRow,
    changeDate: number,
    { fingerprint, restored }: PreparedEvent,
  ): Promise<Outcome | undefined> {
    await this.writer.flushFor(row.ref);
    const twins = await identicalVersions(this.tx.db, [{ objectRef: row.ref, changeDate, fingerprint }]);
    // Pruning may have taken some of the twins since they were counted.
    const byNumber =
      row.horizon === null ? undefined : twins.find(({ number }) => number === restored?.number);
    const same = byNumber ?? twins[restored?.twins ?? 0];
    return same && { status: 'repeat', logId: same.id, differs: false };
  }
}
