import { deleteWhereIn } from '../db/queries.js';
import type { LockedTransaction } from '../db/write-lock.js';
import type { HistoryListener, Recorded } from '../history/listener.js';
import { OUTBOX, type OutboxRow } from './outbox-table.js';
import {
  deleteSubscriptions,
  listSubscriptions,
  subscriptionIdsOf,
  type Topic,
} from './subscription-table.js';

/** Whether a version is worth mailing: an update must change something that its type does not ignore, or follow a gap. */
export function isNotable({ version, changes }: Pick<Recorded, 'version' | 'changes'>): boolean {
  return version.action !== 'update' || changes.length > 0 || version.coverage.gap === true;
}

/**
 * Keeps the outbox in step with history. Versions are queued even if this process has no mail server: it may be
 * a command, with the sending left to a server.
 */
export class Outbox implements HistoryListener {
  private cacheEpoch: number | undefined;
  /** The ids of the subscriptions to each topic. */
  private idsByTopic = new Map<string, number[]>();

  async recorded(
    { database, db, cacheEpoch }: LockedTransaction,
    recorded: readonly Recorded[],
  ): Promise<void> {
    if (recorded.length === 0) return;
    if (cacheEpoch !== this.cacheEpoch) {
      this.idsByTopic = byTopic(await listSubscriptions(db));
      this.cacheEpoch = cacheEpoch;
    }
    if (this.idsByTopic.size === 0) return;

    const rows: OutboxRow[] = [];
    for (const { type, objectId, version } of recorded.filter(isNotable)) {
      const topics = [
        topicKey(null, null, null),
        topicKey(type.sourceId, null, null),
        topicKey(type.sourceId, type.id, null),
        topicKey(type.sourceId, type.id, objectId),
      ];
      for (const id of topics.flatMap((topic) => this.idsByTopic.get(topic) ?? []))
        rows.push({ subscription_id: id, version_id: version.id, queued_at: Date.now() });
    }
    await database.insert(db, OUTBOX, rows);
  }

  async versionsRemoved({ db }: LockedTransaction, versionIds: readonly number[]): Promise<void> {
    await deleteWhereIn(db, OUTBOX.name, 'version_id', versionIds);
  }

  /** A subscription to the object holds its id, which may be personal data. */
  async objectErased(tx: LockedTransaction, typeId: number, objectId: string): Promise<void> {
    const ids = await subscriptionIdsOf(tx.db, typeId, objectId);
    await deleteWhereIn(tx.db, OUTBOX.name, 'subscription_id', ids);
    await deleteSubscriptions(tx, ids);
  }
}

function byTopic(subscriptions: readonly (Topic & { id: number })[]): Map<string, number[]> {
  const ids = new Map<string, number[]>();
  for (const { id, sourceId, typeId, objectId } of subscriptions) {
    const key = topicKey(sourceId, typeId, objectId);
    ids.set(key, [...(ids.get(key) ?? []), id]);
  }
  return ids;
}

/** An object's id is never empty, so '' can stand for "any object". */
function topicKey(sourceId: number | null, typeId: number | null, objectId: string | null): string {
  return `${sourceId} ${typeId} ${objectId ?? ''}`;
}
