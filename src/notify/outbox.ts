import type { Recorded, RecordListener } from '../history/record/submission.js';
import { OUTBOX, type OutboxRow } from './outbox-table.js';
import { listSubscriptions, type Topic } from './subscription-table.js';

/** An update is news only if it changed something that its type does not ignore. */
export function isNews({ type, version, changes }: Omit<Recorded, 'objectId'>): boolean {
  return version.action !== 'update' || changes.some((change) => !type.ignore.covers(change.path));
}

/**
 * Queues new versions for their subscribers, in the transaction that records them. It does so even without a
 * mail server in its own settings: this may be a command, with the sending left to a server that has one.
 */
export function outboxListener(): RecordListener {
  let revision: number | undefined;
  let idsByTopic = new Map<string, number[]>();

  return async ({ database, db, clock }, recorded) => {
    if (recorded.length === 0) return;
    if (clock.revision !== revision) {
      idsByTopic = byTopic(await listSubscriptions(db));
      revision = clock.revision;
    }
    if (idsByTopic.size === 0) return;

    const rows = recorded
      .filter(isNews)
      .flatMap(({ type, objectId, version }) =>
        [
          keyOf(null, null, null),
          keyOf(type.sourceId, null, null),
          keyOf(type.sourceId, type.id, null),
          keyOf(type.sourceId, type.id, objectId),
        ]
          .flatMap((key) => idsByTopic.get(key) ?? [])
          .map((id): OutboxRow => ({ subscription_id: id, version_id: version.id, queued_at: Date.now() })),
      );
    await database.insert(db, OUTBOX, rows);
  };
}

function byTopic(subscriptions: readonly (Topic & { id: number })[]): Map<string, number[]> {
  const ids = new Map<string, number[]>();
  for (const { id, sourceId, typeId, objectId } of subscriptions) {
    const key = keyOf(sourceId, typeId, objectId);
    ids.set(key, [...(ids.get(key) ?? []), id]);
  }
  return ids;
}

/** No object's id is empty. */
function keyOf(sourceId: number | null, typeId: number | null, objectId: string | null): string {
  return `${sourceId} ${typeId} ${objectId ?? ''}`;
}
