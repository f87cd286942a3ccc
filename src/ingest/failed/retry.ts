import type { TrackedType } from '../../catalog/catalog.js';
import type { Reader } from '../../history/read/reader.js';
import type { PreparedEvent } from '../../history/record/event.js';
import { isMarker } from '../../history/redaction.js';
import { positionAt } from '../../history/tables/position.js';
import type { VersionInfo } from '../../history/tables/versions.js';
import { equal } from '../../json/canonical.js';
import { childOf, isContainer, type JsonValue } from '../../json/value.js';
import type { FailedDelivery } from './failed-table.js';

const MAX_CANDIDATES = 200;

/**
 * Whether the sender has delivered the same events since these failed. The recorder detects most repeats
 * itself, but not when redaction has changed the event's fingerprint, or when another version with the same
 * date has followed it.
 */
export async function retrySucceeded(
  reader: Reader,
  type: TrackedType,
  failed: FailedDelivery,
  events: readonly PreparedEvent[],
): Promise<boolean> {
  for (const event of events) {
    if (!(await arrivedSince(reader, type, failed, event))) return false;
  }
  return true;
}

async function arrivedSince(
  reader: Reader,
  type: TrackedType,
  { receivedAt, redactedWith }: FailedDelivery,
  event: PreparedEvent,
): Promise<boolean> {
  if (!event.dated && !event.deliveryId) return false;
  // Where the sender's date was replaced, the retry is dated by its own arrival.
  const changeDate = event.senderDate === null ? event.changeDate : undefined;
  const object = await reader.findObject(type, event.objectId);
  if (!object) return false;
  const versions = await reader.versionInfos(object, {
    order: 'asc',
    limit: MAX_CANDIDATES,
    after: positionAt(changeDate ?? receivedAt),
    before: changeDate === undefined ? undefined : positionAt(changeDate + 1),
  });
  for (const version of versions.filter((each) => each.receivedAt >= receivedAt)) {
    if (version.fingerprint.equals(event.fingerprint)) return true;
    if (redactedWith === null || !sameDetails(event, version)) continue;
    if (!version.hasContent || equalUnlessRedacted(event.data, (await reader.versionById(version.id))?.data))
      return true;
  }
  return false;
}

function sameDetails(event: PreparedEvent, version: VersionInfo): boolean {
  const fields = ['action', 'event', 'version', 'changedBy', 'deliveryId'] as const;
  return (
    version.hasContent === (event.data !== undefined) &&
    fields.every((field) => equalUnlessRedacted(event[field] ?? null, version[field]))
  );
}

/** Deep equality, in which a redaction marker in `kept` matches any stored value. */
function equalUnlessRedacted(kept: JsonValue | undefined, stored: JsonValue | undefined): boolean {
  if (isMarker(kept)) return stored !== undefined;
  if (!isContainer(kept) || !isContainer(stored)) return equal(kept, stored);
  const entries = Object.entries(kept);
  return (
    Array.isArray(kept) === Array.isArray(stored) &&
    entries.length === Object.keys(stored).length &&
    entries.every(([key, child]) => equalUnlessRedacted(child, childOf(stored, key)))
  );
}
