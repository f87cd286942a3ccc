import { toBytes, toText } from './bytes.js';
import type { Db } from './database.js';

export async function readMeta(db: Db, name: string): Promise<string | undefined> {
  const row = await db('chronicle_meta').where({ name }).first('value');
  return row && toText(row.value);
}

export async function writeMeta(db: Db, name: string, value: string): Promise<void> {
  await db('chronicle_meta')
    .insert({ name, value: toBytes(value) })
    .onConflict('name')
    .merge();
}

/** Stores a value unless one is there, and returns the one that stands. Servers that race agree on it. */
export async function readOrCreateMeta(db: Db, name: string, value: string): Promise<string> {
  const standing = await readMeta(db, name);
  if (standing !== undefined) return standing;
  await db('chronicle_meta')
    .insert({ name, value: toBytes(value) })
    .onConflict('name')
    .ignore();
  return (await readMeta(db, name)) as string;
}

export async function deleteMeta(db: Db, name: string): Promise<void> {
  await db('chronicle_meta').where({ name }).delete();
}
