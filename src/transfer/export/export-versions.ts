import { fromJsonBytes } from '../../db/bytes.js';
import type { Database, Db } from '../../db/database.js';
import { toldBy } from '../../history/reconcile.js';
import { loadBefores } from '../../history/tables/befores.js';
import { OTHER_FIELDS } from '../../history/tables/coverage.js';
import { identicalVersions } from '../../history/tables/identical-versions.js';
import { objectsByRef } from '../../history/tables/objects.js';
import { loadSnapshots } from '../../history/tables/snapshots.js';
import { type VersionInfo, versionsById } from '../../history/tables/versions.js';
import { formatInstant } from '../../json/dates.js';
import type { JsonValue } from '../../json/value.js';
import type { Written } from '../format.js';
import { optionalTime } from '../format.js';
import { scanVersions } from './scans.js';

/** The names of the types that are exported, by id. */
export type TypeNames = ReadonlyMap<number, { source: string; type: string }>;

type VersionLine = Written<'version'> & { json: Buffer | undefined };

/** What is read in one transaction and held at one time. */
const BATCH = { versions: 200, bytes: 4 * 1024 * 1024 };

/** Versions in the order of arrival, so that recording them again gives the same numbers, order and late marks. */
export async function* versionLines(
  database: Database,
  names: TypeNames,
  lastId: number,
): AsyncGenerator<VersionLine> {
  let ids: number[] = [];
  let bytes = 0;
  for await (const version of scanVersions(database.db)) {
    if (version.id > lastId) break;
    if (!names.has(version.type_id)) continue;
    if (ids.length === BATCH.versions || bytes + version.bytes > BATCH.bytes) {
      yield* await database.read((db) => readBatch(db, ids, names));
      ids = [];
      bytes = 0;
    }
    ids.push(version.id);
    bytes += version.bytes;
  }
  yield* await database.read((db) => readBatch(db, ids, names));
}

async function readBatch(db: Db, ids: readonly number[], names: TypeNames): Promise<VersionLine[]> {
  const versions = await versionsById(db, ids);
  const objects = await objectsByRef(
    db,
    versions.map(({ objectRef }) => objectRef),
  );
  const snapshots = await loadSnapshots(
    db,
    versions.flatMap(({ id, hasContent }) => (hasContent ? id : [])),
  );
  const befores = await loadBefores(
    db,
    versions.flatMap(({ id, coverage }) => (coverage.hasBefore ? id : [])),
    snapshots,
  );
  const priorIds = versions.flatMap(
    ({ id, priorId, coverage }) => (coverage.previous && !befores.has(id) && priorId) || [],
  );
  const priors = await loadSnapshots(db, priorIds);
  const identical = await identicalVersions(
    db,
    versions.filter(({ number }) => number > 1),
  );

  return versions.flatMap((version) => {
    const name = names.get(version.typeId);
    const object = objects.get(version.objectRef);
    if (!name || !object) return [];
    const earlierIdentical = identical.filter(
      (other) =>
        other.id < version.id &&
        other.object_ref === version.objectRef &&
        other.change_date === version.changeDate &&
        other.fingerprint.equals(version.fingerprint),
    );
    return {
      kind: 'version',
      ...name,
      object_id: object.objectId,
      log_id: version.id,
      number: version.number,
      action: version.action,
      change_date: formatInstant(version.changeDate),
      sequence: version.sequence || undefined,
      received_at: formatInstant(version.receivedAt),
      sender_date: optionalTime(version.senderDate) ?? undefined,
      event: version.event ?? undefined,
      version: version.version ?? undefined,
      changed_by: version.changedBy ?? undefined,
      delivery_id: version.deliveryId ?? undefined,
      labels: Object.keys(version.labels).length > 0 ? version.labels : undefined,
      keys: version.keys ?? undefined,
      metadata: version.metadata ?? undefined,
      undated: !version.dated || undefined,
      baseline: version.baseline || undefined,
      fingerprint: version.fingerprint.toString('hex'),
      twins: earlierIdentical.length || undefined,
      ...coverageFields(
        version,
        snapshots.get(version.id),
        befores.get(version.id) ?? priors.get(version.priorId ?? 0),
      ),
      json: version.hasContent ? snapshots.get(version.id) : undefined,
    };
  });
}

/** What a version's event told beside its content. `before` is the JSON that its changes are measured against. */
function coverageFields(
  version: VersionInfo,
  json: Buffer | undefined,
  before: Buffer | undefined,
): Partial<VersionLine> {
  const { fields, unknown, missing } = version.coverage;
  if (version.baseline && json && missing) {
    // It stands for all the pruned events together, and is written as one that told as much as they did.
    const told = missing.includes(OTHER_FIELDS)
      ? Object.keys(fromJsonBytes<JsonValue>(json) ?? {})
      : undefined;
    return { fields: told, unknown: missing.filter((pointer) => pointer !== OTHER_FIELDS) };
  }
  const { previous, previousIsPartial } = toldBy(version, null, before && fromJsonBytes<JsonValue>(before));
  return { fields, unknown, previous, previous_is_partial: previousIsPartial || undefined };
}
