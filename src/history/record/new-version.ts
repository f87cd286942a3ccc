import type { TrackedType } from '../../catalog/catalog.js';
import type { ObjectRow } from '../tables/objects.js';
import { decodePosition, encodePosition, type SortKey } from '../tables/position.js';
import type { VersionInfo } from '../tables/versions.js';
import type { PreparedEvent } from './event.js';

/** Where an event sorts in its object's history. `lastId` is the last version id that was given out. */
export function sortKeyOf(row: ObjectRow, event: PreparedEvent, lastId: number, now: number): SortKey {
  const head = row.versions === 0 ? undefined : decodePosition(row.head_position);
  // What precedes a dated event depends on the order of arrival, so its default action must not depend on that.
  const isUpdate = event.dated || (head && head.action !== 'delete');
  const sortKey: SortKey = {
    changeDate: event.changeDate ?? Math.max(now, head?.changeDate ?? 0, row.horizon ?? 0),
    sequence: event.sequence ?? 0,
    action: event.action ?? (isUpdate ? 'update' : 'create'),
    id: Math.max(lastId + 1, event.restored?.id ?? 0),
  };
  // An undated event is the newest, even a create that shares its millisecond with a delete.
  if (head && event.changeDate === undefined && encodePosition(sortKey).compare(row.head_position) < 0) {
    sortKey.sequence = head.sequence + 1;
  }
  return sortKey;
}

/** An event as a version that follows the object's newest content, and has no number yet. */
export function newVersion(
  type: TrackedType,
  row: ObjectRow,
  event: PreparedEvent,
  { sortKey, position, now }: { sortKey: SortKey; position: Buffer; now: number },
): VersionInfo {
  return {
    id: sortKey.id,
    changeDate: sortKey.changeDate,
    sequence: sortKey.sequence,
    action: sortKey.action,
    position,
    typeId: type.id,
    objectRef: row.ref,
    number: 0,
    receivedAt: event.restored?.receivedAt ?? now,
    senderDate: event.senderDate,
    priorId: row.content_id,
    hasContent: event.json !== undefined,
    coverage: {},
    dated: event.dated,
    late: position.compare(row.head_position) < 0,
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
