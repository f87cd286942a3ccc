import { fromJsonBytes, toJsonBytes } from '../../db/bytes.js';
import type { Db } from '../../db/database.js';

const META = 'chronicle_meta';
const PREFIX = 'erasure:';

/** An erasure that has begun. It outlives its process, so it names the object by our own number alone. */
export interface PendingErasure {
  /** The same for the same request, so that asking again resumes it. */
  name: string;
  typeId: number;
  /** Null once no version is left to do. */
  objectRef: number | null;
  /** None means the whole object. */
  paths: string[];
  /** In hex, the position up to which the paths are gone. */
  reached: string;
}

export async function pendingErasures(db: Db): Promise<PendingErasure[]> {
  const values: Buffer[] = await db(META).where('name', 'like', `${PREFIX}%`).pluck('value');
  return values.map((value) => fromJsonBytes(value));
}

export async function pendingErasure(db: Db, name: string): Promise<PendingErasure | undefined> {
  const row = await db(META)
    .where({ name: PREFIX + name })
    .first('value');
  return row && fromJsonBytes(row.value);
}

export async function savePendingErasure(db: Db, erasure: PendingErasure): Promise<void> {
  await db(META)
    .insert({ name: PREFIX + erasure.name, value: toJsonBytes(erasure) })
    .onConflict('name')
    .merge();
}

export async function deletePendingErasure(db: Db, name: string): Promise<void> {
  await db(META)
    .where({ name: PREFIX + name })
    .delete();
}
