import type { TrackedType } from '../../catalog/catalog.js';
import { toJsonBytes } from '../../db/bytes.js';
import type { Db } from '../../db/database.js';
import { PathPatterns } from '../../json/path-pattern.js';
import type { JsonValue } from '../../json/value.js';
import { redact } from '../redaction.js';
import type { Secret } from '../secret.js';
import { erasedPathsOf } from '../tables/cut-offs.js';
import type { ObjectRow } from '../tables/objects.js';
import { firstReceivedWithDate } from '../tables/versions.js';
import type { PreparedEvent } from './event.js';

/** Whether an event belongs to history that was pruned, or erased with its whole object. */
export function isBeyondHorizon(
  { horizon, versions }: ObjectRow,
  { changeDate, senderDate }: PreparedEvent,
): boolean {
  if (horizon === null || changeDate === undefined) return false;
  // Once all is erased, a redelivery with a stale date cannot be told from a new edit.
  return Math.min(changeDate, (versions === 0 && senderDate) || changeDate) < horizon;
}

/** An event without what would bring erased values back. */
export async function withoutErased(
  db: Db,
  secret: Secret,
  type: TrackedType,
  row: ObjectRow,
  event: PreparedEvent,
): Promise<PreparedEvent> {
  const { changeDate, data, objectId } = event;
  if (row.content_id === null && row.horizon !== null && event.previous !== undefined)
    return { ...event, previous: undefined, preparedDiff: undefined };
  if (data === undefined || changeDate === undefined || row.erased_paths === null) return event;

  const sentDate = event.senderDate ?? changeDate;
  const firstReceived = (await firstReceivedWithDate(db, row, sentDate)) ?? Infinity;
  const patterns = erasedPathsOf(row)
    .filter(({ before, at }) => Math.min(changeDate, sentDate) < before || firstReceived <= at)
    .map(({ pattern }) => pattern);
  if (patterns.length === 0) return event;
  const mask = (value: JsonValue): JsonValue =>
    redact(value, new PathPatterns(patterns), secret, { scope: type.markerScope, id: objectId });
  const masked = mask(data);
  const previous = event.previous === undefined ? undefined : mask(event.previous);
  return { ...event, data: masked, json: toJsonBytes(masked), previous, preparedDiff: undefined };
}
