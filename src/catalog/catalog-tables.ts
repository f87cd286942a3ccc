import { fromJsonBytes, toBytes, toJsonBytes, toText } from '../db/bytes.js';
import { type Db, insertOne, integerList } from '../db/database.js';
import type { LockedTransaction } from '../db/write-lock.js';

export interface Source {
  id: number;
  name: string;
  description: string;
}

export interface TypeFields {
  name: string;
  description: string;
  pluginId: string | null;
  /** As set in the admin pages or by a command. Settings may overrule them. */
  storedOptions: Record<string, string>;
}

export interface StoredType extends TypeFields {
  id: number;
  sourceId: number;
  /** Binds redaction markers to the type. It is the type's first name, so that a renaming changes no marker. */
  markerScope: string;
}

export async function listSources(db: Db): Promise<Source[]> {
  const rows = await db('chronicle_sources').orderBy('name');
  return rows.map((row) => ({ id: row.id, name: toText(row.name), description: toText(row.description) }));
}

export async function listTypes(db: Db): Promise<StoredType[]> {
  const rows = await db('chronicle_types').whereNotNull('name').orderBy('name');
  return rows.map((row) => ({
    id: row.id,
    sourceId: row.source_id,
    name: toText(row.name),
    description: toText(row.description),
    pluginId: toText(row.plugin),
    storedOptions: fromJsonBytes(row.options),
    markerScope: toText(row.marker_scope),
  }));
}

/** The types that exist, or those that were deleted and still have history to remove. */
export function typeIdsThatAre(db: Db, state: 'live' | 'deleted'): Promise<number[]> {
  return db('chronicle_types')
    .whereRaw(`name is ${state === 'live' ? 'not ' : ''}null`)
    .pluck('id');
}

export async function sourceExists(db: Db, id: number): Promise<boolean> {
  return (await db('chronicle_sources').where({ id }).first('id')) !== undefined;
}

export function insertSource(db: Db, source: Omit<Source, 'id'>): Promise<number> {
  return insertOne(db, 'chronicle_sources', { ...sourceCells(source), created_at: Date.now() });
}

export async function updateSource(db: Db, id: number, source: Omit<Source, 'id'>): Promise<void> {
  await db('chronicle_sources').where({ id }).update(sourceCells(source));
}

export function insertType(db: Db, type: Omit<StoredType, 'id'>): Promise<number> {
  return insertOne(db, 'chronicle_types', {
    ...typeCells(type),
    source_id: type.sourceId,
    marker_scope: toBytes(type.markerScope),
    created_at: Date.now(),
  });
}

export async function updateType(db: Db, id: number, type: TypeFields): Promise<void> {
  await db('chronicle_types').where({ id }).whereNotNull('name').update(typeCells(type));
}

/** Hides types at once and frees their names. Their history is removed afterwards, in batches. */
export async function retireTypes({ db, clock }: LockedTransaction, ids: readonly number[]): Promise<void> {
  await db('chronicle_types')
    .whereRaw(`id in ${integerList(ids)}`)
    .update({ name: null, options: toJsonBytes({}) });
  for (const table of ['chronicle_subscriptions', 'chronicle_failed_deliveries']) {
    await db(table)
      .whereRaw(`type_id in ${integerList(ids)}`)
      .delete();
  }
  clock.revision++;
}

/** Deletes a source, retires its types and revokes the keys that were limited to it. */
export async function retireSource(tx: LockedTransaction, id: number): Promise<void> {
  await retireTypes(tx, await tx.db('chronicle_types').where({ source_id: id }).pluck('id'));
  await tx.db('chronicle_subscriptions').where({ source_id: id }).delete();
  await tx
    .db('chronicle_api_keys')
    .where({ source_id: id, revoked_at: null })
    .update({ revoked_at: Date.now() });
  await tx.db('chronicle_sources').where({ id }).delete();
}

function sourceCells({ name, description }: Omit<Source, 'id'>): Record<string, Buffer> {
  return { name: toBytes(name), description: toBytes(description) };
}

function typeCells(type: TypeFields): Record<string, Buffer | null> {
  return { ...sourceCells(type), plugin: toBytes(type.pluginId), options: toJsonBytes(type.storedOptions) };
}
