import type { Knex } from 'knex';
import type { BulkTable } from '../../db/bulk.js';
import { fromJsonBytes, toBytes, toJsonBytes, toText } from '../../db/bytes.js';
import type { Db } from '../../db/database.js';
import { integerList } from '../../db/queries.js';
import type { JsonScalar, JsonValue } from '../../json/value.js';
import type { Coverage } from './coverage.js';
import type { ObjectRow } from './objects.js';
import { ACTIONS, type Action, decodePosition, positionAt } from './position.js';

export type Labels = Record<string, Exclude<JsonScalar, null>>;

/** All that is known of a version but its content. */
export interface VersionInfo {
  /** Its `log_id`. Ids rise in the order of commits, across all servers. */
  id: number;
  typeId: number;
  objectRef: number;
  number: number;
  position: Buffer;
  changeDate: number;
  sequence: number;
  action: Action;
  receivedAt: number;
  /** The date that the sender gave, where that could not be right and `changeDate` stands in for it. */
  senderDate: number | null;
  /**
   * The nearest earlier version that has content. This version is compared with it, or shows it for lack of its
   * own.
   */
  priorId: number | null;
  hasContent: boolean;
  coverage: Coverage;
  /** The sender gave the change date. */
  dated: boolean;
  /** It arrived after a version that follows it. */
  late: boolean;
  /** The oldest version left by pruning. */
  baseline: boolean;
  fingerprint: Buffer;
  event: string | null;
  version: string | null;
  changedBy: string | null;
  deliveryId: string | null;
  labels: Labels;
  /** The named parts of a composite object id. */
  keys: Labels | null;
  metadata: JsonValue;
}

export interface VersionRow {
  id: number;
  type_id: number;
  object_ref: number;
  number: number;
  change_date: number;
  received_at: number;
  sender_date: number | null;
  prior_id: number | null;
  action: number;
  has_content: number;
  dated: number;
  late: number;
  baseline: number;
  position: Buffer;
  fingerprint: Buffer;
  event: Buffer | null;
  version: Buffer | null;
  changed_by: Buffer | null;
  delivery_id: Buffer | null;
  labels: Buffer | null;
  id_keys: Buffer | null;
  metadata: Buffer | null;
  coverage: Buffer | null;
}

export const VERSIONS: BulkTable<VersionRow> = {
  name: 'chronicle_versions',
  columns: {
    id: 'int',
    type_id: 'int',
    object_ref: 'int',
    number: 'int',
    change_date: 'int',
    received_at: 'int',
    sender_date: 'int',
    prior_id: 'int',
    action: 'int',
    has_content: 'int',
    dated: 'int',
    late: 'int',
    baseline: 'int',
    position: 'bytes',
    fingerprint: 'bytes',
    event: 'bytes',
    version: 'bytes',
    changed_by: 'bytes',
    delivery_id: 'bytes',
    labels: 'bytes',
    id_keys: 'bytes',
    metadata: 'bytes',
    coverage: 'bytes',
  },
};

export function toVersionRow(info: VersionInfo): VersionRow {
  return {
    id: info.id,
    type_id: info.typeId,
    object_ref: info.objectRef,
    number: info.number,
    change_date: info.changeDate,
    received_at: info.receivedAt,
    sender_date: info.senderDate,
    prior_id: info.priorId,
    action: ACTIONS.indexOf(info.action),
    has_content: Number(info.hasContent),
    dated: Number(info.dated),
    late: Number(info.late),
    baseline: Number(info.baseline),
    position: info.position,
    fingerprint: info.fingerprint,
    event: toBytes(info.event),
    version: toBytes(info.version),
    changed_by: toBytes(info.changedBy),
    delivery_id: toBytes(info.deliveryId),
    labels: Object.keys(info.labels).length === 0 ? null : toJsonBytes(info.labels),
    id_keys: info.keys && toJsonBytes(info.keys),
    metadata: info.metadata === null ? null : toJsonBytes(info.metadata),
    coverage: coverageBytes(info.coverage),
  };
}

export function coverageBytes(coverage: Coverage): Buffer | null {
  return Object.keys(coverage).length === 0 ? null : toJsonBytes(coverage);
}

export function toVersionInfo(row: VersionRow): VersionInfo {
  const { changeDate, sequence, action } = decodePosition(row.position);
  return {
    id: row.id,
    changeDate,
    sequence,
    action,
    typeId: row.type_id,
    objectRef: row.object_ref,
    number: row.number,
    position: row.position,
    receivedAt: row.received_at,
    senderDate: row.sender_date,
    priorId: row.prior_id,
    hasContent: row.has_content === 1,
    dated: row.dated === 1,
    late: row.late === 1,
    baseline: row.baseline === 1,
    fingerprint: row.fingerprint,
    event: toText(row.event),
    version: toText(row.version),
    changedBy: toText(row.changed_by),
    deliveryId: toText(row.delivery_id),
    labels: row.labels ? fromJsonBytes(row.labels) : {},
    keys: row.id_keys && fromJsonBytes(row.id_keys),
    metadata: row.metadata && fromJsonBytes(row.metadata),
    coverage: row.coverage ? fromJsonBytes(row.coverage) : {},
  };
}

/** The id of the snapshot that a version shows: its own, or else its prior version's. */
export function contentIdOf(version: VersionInfo): number | null {
  return version.hasContent ? version.id : version.priorId;
}

export interface VersionRange {
  order: 'asc' | 'desc';
  limit: number;
  /** Positions, both exclusive. */
  after?: Buffer | undefined;
  before?: Buffer | undefined;
}

export async function listVersions(db: Db, objectRef: number, range: VersionRange): Promise<VersionInfo[]> {
  return (await rangeQuery(db, objectRef, range)).map(toVersionInfo);
}

/** In the order of `ids`. Those that no longer exist are left out. */
export async function versionsById(db: Db, ids: readonly number[]): Promise<VersionInfo[]> {
  const rows: VersionRow[] =
    ids.length === 0 ? [] : await db(VERSIONS.name).whereRaw(`id in ${integerList(ids)}`);
  const byId = new Map(rows.map((row) => [row.id, toVersionInfo(row)]));
  return ids.flatMap((id) => byId.get(id) ?? []);
}

export async function versionByNumber(
  db: Db,
  objectRef: number,
  number: number,
): Promise<VersionInfo | undefined> {
  const row = await db(VERSIONS.name).where({ object_ref: objectRef, number }).first();
  return row && toVersionInfo(row);
}

/** The version in force at a time. */
export async function versionAt(db: Db, objectRef: number, time: number): Promise<VersionInfo | undefined> {
  return (await listVersions(db, objectRef, { order: 'desc', limit: 1, before: positionAt(time + 1) }))[0];
}

/** Of an object's versions with a change date, and with a fingerprint if that is given, the last to arrive. */
export async function lastArrivalOn(
  db: Db,
  objectRef: number,
  changeDate: number,
  fingerprint?: Buffer,
): Promise<Pick<VersionRow, 'id' | 'fingerprint'> | undefined> {
  // An aggregate over the range, because "order by id" would tempt the planner to walk the whole table backwards.
  const last = db(VERSIONS.name)
    .max('number')
    .where({ object_ref: objectRef, ...(fingerprint && { fingerprint }) })
    .whereBetween('position', [positionAt(changeDate), positionAt(changeDate + 1)]);
  return db(VERSIONS.name).where({ object_ref: objectRef }).where('number', last).first('id', 'fingerprint');
}

/** Whether a version of an object with some `senderDate` arrived after the version with an id. */
export async function hasLaterWithSenderDate(
  db: Db,
  objectRef: number,
  id: number,
  senderDate: number,
): Promise<boolean> {
  const later = db(VERSIONS.name)
    .where({ object_ref: objectRef, sender_date: senderDate })
    .where('number', '>', db(VERSIONS.name).where({ id, object_ref: objectRef }).select('number'));
  return (await later.first('id')) !== undefined;
}

/** When an object first received a version to which the sender gave some date. */
export async function firstReceivedWithDate(
  db: Db,
  row: ObjectRow,
  date: number,
): Promise<number | undefined> {
  const ofObject = (): Knex.QueryBuilder =>
    db(VERSIONS.name).where({ object_ref: row.ref }).min({ at: 'received_at' });
  const found = await ofObject().whereBetween('position', [positionAt(date), positionAt(date + 1)]);
  if (row.last_sender_date !== null && date <= row.last_sender_date)
    found.push(...(await ofObject().where({ sender_date: date })));
  const times = found.flatMap(({ at }: { at: number | null }) => at ?? []);
  return times.length > 0 ? Math.min(...times) : undefined;
}

/** The first version after a position that has content of its own. */
export async function nextWithContent(
  db: Db,
  objectRef: number,
  after: Buffer,
): Promise<VersionInfo | undefined> {
  const [row] = await rangeQuery(db, objectRef, { order: 'asc', limit: 1, after }).where({ has_content: 1 });
  return row && toVersionInfo(row);
}

/** Points `prior_id` at a late version in all the versions after it, up to and including `next`. */
export async function relinkFollowers(
  db: Db,
  late: VersionInfo,
  next: VersionInfo | undefined,
): Promise<void> {
  const followers = db(VERSIONS.name)
    .where({ object_ref: late.objectRef })
    .where('position', '>', late.position);
  if (next) followers.where('position', '<=', next.position);
  await followers.update({ prior_id: late.id });
}

/** An object's versions as `v`, to be read in the order of their positions. */
export function versionsOfObject(db: Db, objectRef: number): Knex.QueryBuilder {
  // Without the hint, where one object fills much of the table, MariaDB uses only the object part of the index and
  // scans every later position.
  const hint = db.client.dialect === 'mysql' ? ` force index (${VERSIONS.name}_position)` : '';
  return db.fromRaw(`${VERSIONS.name} v${hint}`).where('v.object_ref', objectRef);
}

function rangeQuery(
  db: Db,
  objectRef: number,
  { order, limit, after, before }: VersionRange,
): Knex.QueryBuilder {
  const query = versionsOfObject(db, objectRef).orderBy('position', order).limit(limit);
  if (after) query.where('position', '>', after);
  if (before) query.where('position', '<', before);
  return query;
}
