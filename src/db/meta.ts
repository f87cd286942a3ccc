import { toBytes, toText } from './bytes.js';
import type { Db } from './database.js';

/** `chronicle_meta` holds single named values, such as the secret and the progress of jobs. */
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

/** Stores a value unless the name has one, and returns what is stored, so that racing servers agree. */
export async function readOrCreateMeta(db: Db, name: string, value: string): Promise<string> {
  const stored = await readMeta(db, name);
  if (stored !== undefined) return stored;
  await db('chronicle_meta')
    .insert({ name, value: toBytes(value) })
    .onConflict('name')
    .ignore();
  return (await readMeta(db, name)) as string;
}

export async function deleteMeta(db: Db, name: string): Promise<void> {
  await db('chronicle_meta').where({ name }).delete();
}
