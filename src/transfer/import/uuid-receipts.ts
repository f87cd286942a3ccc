import type { TrackedType } from '../../catalog/catalog.js';
import type { Db } from '../../db/database.js';
import { originDigest } from '../../history/tables/receipts.js';
import { versionsById } from '../../history/tables/versions.js';
import { uuidOrigin } from '../../ingest/posted-versions.js';
import type { Line } from '../format.js';
import type { LogIds } from './log-ids.js';

/** A receipt's line, with the type that it is imported into. */
export type Receipt = Line<'receipt'> & { tracked: TrackedType };

/**
 * The receipt of a version that a client posted under a UUID has a digest of that UUID and the source's id. Released
 * exports hold those digests, so where a source gets another id here they must be computed again. Otherwise the
 * version could not be found by its UUID, and a client's retry would be stored twice.
 */
export class UuidReceipts {
  /** From a source's id here to its id in the export, where the two differ. */
  private readonly formerSourceIds = new Map<number, number>();

  constructor(private readonly logIds: LogIds) {}

  noteSource(id: number, formerId: number): void {
    if (formerId !== id) this.formerSourceIds.set(id, formerId);
  }

  /** The digests to store in place of the exported ones. Receipts that need no change are left out. */
  async newDigests(db: Db, receipts: readonly Receipt[]): Promise<Map<Receipt, Buffer>> {
    const versionIdOf = ({ log_ids }: Receipt): number => this.logIds.get(log_ids[0] ?? 0) ?? 0;
    const moved = receipts.filter(({ tracked }) => this.formerSourceIds.has(tracked.sourceId));
    // A posted version has its UUID as its delivery id.
    const versions = await versionsById(db, moved.map(versionIdOf));
    const uuids = new Map(versions.map(({ id, deliveryId }) => [id, deliveryId]));

    const digests = new Map<Receipt, Buffer>();
    for (const receipt of moved) {
      const { sourceId } = receipt.tracked;
      const formerId = this.formerSourceIds.get(sourceId) as number;
      const uuid = uuids.get(versionIdOf(receipt)) ?? '';
      const isUuidReceipt = receipt.digest.equals(originDigest(uuidOrigin(formerId, uuid)));
      if (isUuidReceipt) digests.set(receipt, originDigest(uuidOrigin(sourceId, uuid)));
    }
    return digests;
  }
}
