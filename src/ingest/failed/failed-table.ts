import type { Knex } from 'knex';
import type { BulkTable } from '../../db/bulk.js';
import { fromJsonBytes, toBytes, toJsonBytes, toText } from '../../db/bytes.js';
import type { Database, Db } from '../../db/database.js';
import { deleteWhereIn, insertOne, scan } from '../../db/queries.js';

/** Where a delivery was sent. The names are those in its URL, and are empty if that had none. */
export interface Destination {
  source: string;
  typeName: string;
  /** Null while no type has those names. */
  typeId: number | null;
}

/** All that is kept of a failed delivery but the request itself. */
export interface FailedSummary extends Destination {
  id: number;
  /** Null if the delivery was authenticated by its signature alone. */
  keyId: number | null;
  /** Its signature was checked, and was right. */
  signed: boolean;
  receivedAt: number;
  status: number;
  /** One reason a line. */
  cause: string;
  /** The redact patterns that have been applied to it, one a line. */
  redactedWith: string | null;
  hasBody: boolean;
}

export interface FailedDelivery extends Omit<FailedSummary, 'hasBody'> {
  url: string;
  headers: Record<string, string>;
  body: Buffer | null;
}

export type NewFailedDelivery = Omit<FailedDelivery, 'id'>;

/** A place in the order of arrival. */
export type Arrival = Pick<FailedSummary, 'receivedAt' | 'id'>;

interface Row {
  id: number;
  source_name: Buffer;
  type_name: Buffer;
  type_id: number | null;
  key_id: number | null;
  signed: number | null;
  received_at: number;
  status: number;
  bytes: number;
  cause: Buffer;
  redacted_with: Buffer | null;
  url: Buffer | null;
  headers: Buffer;
  body: Buffer | null;
}

export const FAILED = 'chronicle_failed_deliveries';
/** Counted for each row's other columns and its index entries. */
const ROW_OVERHEAD_BYTES = 100;

const SUMMARY_COLUMNS = {
  source_name: 'bytes',
  type_name: 'bytes',
  type_id: 'int',
  key_id: 'int',
  signed: 'int',
  received_at: 'int',
  status: 'int',
  bytes: 'int',
  cause: 'bytes',
  redacted_with: 'bytes',
} as const;

// Bodies go in as bulk rows, since Knex would send MySQL twice their size, which can exceed its largest packet.
const BULK_TABLE: BulkTable<Row> = {
  name: FAILED,
  columns: { id: 'int', ...SUMMARY_COLUMNS, url: 'bytes', headers: 'bytes', body: 'bytes' },
  merge: { key: ['id'], by: 'overwriting' },
};

export async function countFailedDeliveries(db: Db, typeId?: number): Promise<number> {
  const [row] = await ofType(db, typeId).count({ count: '*' });
  return Number(row?.count);
}

/** Returns the delivery's size, as it counts towards chronicle.failed.max_bytes. */
export async function insertFailed(database: Database, failed: NewFailedDelivery): Promise<number> {
  const row = toRow(failed);
  await database.write(async (db) => {
    const id = await insertOne(db, FAILED, { ...row, body: null });
    if (row.body) await database.insert(db, BULK_TABLE, [{ ...row, id }]);
  });
  return row.bytes;
}

/** Overwrites a delivery inside a transaction, unless it has gone or its body is no longer `expected`. */
export async function replaceFailed(
  { database, db }: { database: Database; db: Db },
  failed: FailedDelivery,
  expected: Buffer | null,
): Promise<void> {
  const row = await db<Row>(FAILED).where({ id: failed.id }).forUpdate().first('body');
  if (!row) return;
  const isUnchanged = row.body && expected ? row.body.equals(expected) : row.body === expected;
  if (isUnchanged) await database.insert(db, BULK_TABLE, [{ id: failed.id, ...toRow(failed) }]);
}

export async function updateCause(db: Db, id: number, status: number, cause: string): Promise<void> {
  await db(FAILED)
    .where({ id })
    .update({ status, cause: toBytes(cause) });
}

export async function failedById(db: Db, id: number): Promise<FailedDelivery | undefined> {
  const row = await db<Row>(FAILED).where({ id }).first();
  return (
    row && {
      ...toSummary(row),
      url: toText(row.url) ?? '',
      headers: fromJsonBytes(row.headers),
      body: row.body,
    }
  );
}

export interface FailedRange {
  order: 'asc' | 'desc';
  limit: number;
  /** Start after this delivery. */
  after?: Arrival | undefined;
  /** Null selects the deliveries that have no type. */
  typeId?: number | null | undefined;
}

export async function listFailed(
  db: Db,
  { order, limit, after, typeId }: FailedRange,
): Promise<FailedSummary[]> {
  const query = ofType(db, typeId)
    .select(
      'id',
      ...Object.keys(SUMMARY_COLUMNS),
      db.raw('case when body is null then 0 else 1 end as has_body'),
    )
    .orderBy('received_at', order)
    .orderBy('id', order)
    .limit(limit);
  const beyond = order === 'asc' ? '>' : '<';
  if (after) {
    const { receivedAt, id } = after;
    query.whereRaw(`received_at ${beyond}= ? and (received_at ${beyond} ? or id ${beyond} ?)`, [
      receivedAt,
      receivedAt,
      id,
    ]);
  }
  const rows: (Row & { has_body: number })[] = await query;
  return rows.map((row) => ({ ...toSummary(row), hasBody: row.has_body === 1 }));
}

/** In order of arrival, read a page at a time. */
export function eachFailed(
  db: Db,
  { after, typeId }: Pick<FailedRange, 'after' | 'typeId'> = {},
): AsyncGenerator<FailedSummary> {
  return scan<FailedSummary>((last) =>
    listFailed(db, { order: 'asc', limit: 200, after: last ?? after, typeId }),
  );
}

/** Returns how many were deleted. */
export function deleteFailed(db: Db, ids: readonly number[]): Promise<number> {
  return deleteWhereIn(db, FAILED, 'id', ids);
}

/** The pairs of names that deliveries without a type were sent to. */
export async function destinationsWithoutType(db: Db): Promise<Destination[]> {
  const rows: Row[] = await ofType(db, null).distinct('source_name', 'type_name');
  return rows.map((row) => ({
    source: toText(row.source_name),
    typeName: toText(row.type_name),
    typeId: null,
  }));
}

/** Sets the type of the deliveries that were sent to a destination and have no type. Returns how many. */
export function assignType(db: Db, { source, typeName }: Destination, typeId: number): Promise<number> {
  return ofType(db, null)
    .where({ source_name: toBytes(source), type_name: toBytes(typeName) })
    .update({ type_id: typeId });
}

export function idsNotRedactedWith(db: Db, typeId: number, patterns: string): Promise<number[]> {
  return ofType(db, typeId)
    .whereRaw('(redacted_with is null or redacted_with <> ?)', [toBytes(patterns)])
    .pluck('id');
}

function ofType(db: Db, typeId: number | null | undefined): Knex.QueryBuilder {
  return typeId === undefined ? db(FAILED) : db(FAILED).where({ type_id: typeId });
}

function toRow(failed: NewFailedDelivery): Omit<Row, 'id'> {
  const contents = {
    source_name: toBytes(failed.source),
    type_name: toBytes(failed.typeName),
    cause: toBytes(failed.cause),
    redacted_with: toBytes(failed.redactedWith),
    url: toBytes(failed.url),
    headers: toJsonBytes(failed.headers),
    body: failed.body,
  };
  return {
    ...contents,
    type_id: failed.typeId,
    key_id: failed.keyId,
    signed: Number(failed.signed),
    received_at: failed.receivedAt,
    status: failed.status,
    bytes: Object.values(contents).reduce((sum, cell) => sum + (cell?.length ?? 0), ROW_OVERHEAD_BYTES),
  };
}

function toSummary(row: Row): Omit<FailedSummary, 'hasBody'> {
  return {
    id: row.id,
    source: toText(row.source_name),
    typeName: toText(row.type_name),
    typeId: row.type_id,
    keyId: row.key_id,
    signed: row.signed === 1,
    receivedAt: row.received_at,
    status: row.status,
    cause: toText(row.cause),
    redactedWith: toText(row.redacted_with),
  };
}
