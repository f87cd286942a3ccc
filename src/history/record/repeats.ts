import { type BulkWrite, inserting } from '../../db/bulk.js';
import { fromJsonBytes, toJsonBytes } from '../../db/bytes.js';
import { rowsByDigest } from '../../db/queries.js';
import type { LockedTransaction } from '../../db/write-lock.js';
import { digestOf } from '../../lib/digest.js';
import { originDigest, RECEIPTS, type ReceiptRow } from '../tables/receipts.js';
import type { PreparedEvent } from './event.js';
import { BEYOND_HORIZON, type Outcome, type Submission } from './submission.js';

/** What a receipt is looked up by. */
export interface ReceiptKey {
  digest: Buffer;
  typeId: number;
  fingerprint: Buffer;
  /** An origin is known whichever type it went to. */
  anyType: boolean;
}

/** A dated event needs no receipt: its repeat is found among the versions of that date. */
export function eventReceiptKey(typeId: number, event: PreparedEvent): ReceiptKey | undefined {
  const { origin, dated, deliveryId, fingerprint, isRevert } = event;
  if (origin !== undefined) return { digest: originDigest(origin), typeId, fingerprint, anyType: true };
  if (dated || !deliveryId || isRevert || isExported(event)) return undefined;
  return { digest: fingerprint, typeId, fingerprint, anyType: false };
}

/** An export carries its own receipts. */
function isExported({ restored }: PreparedEvent): boolean {
  return restored?.twins !== undefined;
}

/** A batch repeats as a whole. Event by event, the retry of A, B with one date and no ids would look like A, B, A, B. */
export function batchReceiptKey({ type, events }: Submission): ReceiptKey | undefined {
  const canRepeat = (event: PreparedEvent): boolean =>
    event.origin === undefined && !isExported(event) && Boolean(event.dated || event.deliveryId);
  if (events.length < 2 || !events.every(canRepeat)) return undefined;
  const digest = digestOf(Buffer.concat(events.map((event) => event.fingerprint)));
  return { digest, typeId: type.id, fingerprint: digest, anyType: false };
}

/** The receipts that one transaction reads and writes. */
export class Receipts {
  private readonly known = new Map<string, ReceiptRow[]>();
  private readonly issued: ReceiptRow[] = [];

  constructor(private readonly tx: LockedTransaction) {}

  async load(submissions: readonly Submission[]): Promise<void> {
    const claims = submissions.flatMap((each) => [
      batchReceiptKey(each),
      ...each.events.map((event) => eventReceiptKey(each.type.id, event)),
    ]);
    const digests = claims.flatMap((claim) => (claim ? [claim.digest] : []));
    for (const row of await rowsByDigest(this.tx.db, RECEIPTS, digests)) this.note(row);
  }

  /** The answers for what was recorded under a claim before, if anything was. */
  repeatOf(claim: ReceiptKey | undefined): Outcome[] | undefined {
    const row =
      claim &&
      this.known
        .get(claim.digest.toString('hex'))
        ?.find((each) => claim.anyType || each.type_id === claim.typeId);
    if (!row) return undefined;
    const differs = row.type_id !== claim.typeId || !row.fingerprint.equals(claim.fingerprint);
    return fromJsonBytes<(number | null)[]>(row.version_ids).map((logId) =>
      logId === null ? BEYOND_HORIZON : { status: 'repeat', logId, differs },
    );
  }

  issue(claim: ReceiptKey | undefined, outcomes: readonly Outcome[]): void {
    if (!claim || !outcomes.some(({ status }) => status === 'recorded')) return;
    const ids = outcomes.map((outcome) => ('logId' in outcome ? outcome.logId : null));
    const row = {
      digest: claim.digest,
      type_id: claim.typeId,
      fingerprint: claim.fingerprint,
      version_ids: toJsonBytes(ids),
    };
    this.issued.push(row);
    this.note(row);
  }

  writes(): BulkWrite[] {
    return [inserting(RECEIPTS, this.issued)];
  }

  private note(row: ReceiptRow): void {
    const key = row.digest.toString('hex');
    this.known.set(key, [...(this.known.get(key) ?? []), row]);
  }
}
