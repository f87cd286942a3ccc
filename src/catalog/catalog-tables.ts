import { fromJsonBytes, toBytes, toJsonBytes, toText } from '../db/bytes.js';
import type { Db } from '../db/database.js';
import { insertOne, integerList } from '../db/queries.js';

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
  /**
   * Goes into the type's redaction markers. It is the type's original full name, so that renaming changes no
   * marker.
   */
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
export function listTypeIds(db: Db, state: 'live' | 'deleted'): Promise<number[]> {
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

export async function setMarkerScope(db: Db, typeId: number, scope: string): Promise<void> {
  await db('chronicle_types')
    .where({ id: typeId })
    .update({ marker_scope: toBytes(scope) });
}

export function typeIdsOfSource(db: Db, sourceId: number): Promise<number[]> {
  return db('chronicle_types').where({ source_id: sourceId }).pluck('id');
}

/** Hides types at once and frees their names. Their rows stay until their history has been purged. */
export async function markTypesDeleted(db: Db, ids: readonly number[]): Promise<void> {
  await db('chronicle_types')
    .whereRaw(`id in ${integerList(ids)}`)
    .update({ name: null, options: toJsonBytes({}) });
}

export async function deleteTypeRow(db: Db, id: number): Promise<void> {
  await db('chronicle_types').where({ id }).delete();
}

export async function deleteSourceRow(db: Db, id: number): Promise<void> {
  await db('chronicle_sources').where({ id }).delete();
}

/** Makes `id` the id of the next new source, unless the ids have passed it already. */
export async function skipToSourceId(db: Db, id: number): Promise<void> {
  const last = await db('chronicle_sources').orderBy('id', 'desc').first('id');
  if (id - 1 <= (last?.id ?? 0)) return;
  if (db.client.dialect === 'postgresql') {
    const sequence = "pg_get_serial_sequence('chronicle_sources', 'id')";
    await db.raw(`select setval(${sequence}, greatest(nextval(${sequence}), ?))`, [id - 1]);
    return;
  }
  // The other databases count on from the highest id that was ever inserted.
  const nothing = Buffer.alloc(0);
  await db('chronicle_sources').insert({ id: id - 1, name: nothing, description: nothing, created_at: 0 });
  await deleteSourceRow(db, id - 1);
}

function sourceCells({ name, description }: Omit<Source, 'id'>): Record<string, Buffer> {
  return { name: toBytes(name), description: toBytes(description) };
}

function typeCells(type: TypeFields): Record<string, Buffer | null> {
  return { ...sourceCells(type), plugin: toBytes(type.pluginId), options: toJsonBytes(type.storedOptions) };
}
