import type { TrackedType } from '../../catalog/catalog.js';
import { toText } from '../../db/bytes.js';
import type { Db } from '../../db/database.js';
import { deleteMeta, writeMeta } from '../../db/meta.js';
import type { Place } from './objects.js';

/**
 * Raise this when a release indexes the same history differently. Types without a stored state count as up to date,
 * so also add a migration that gives them one, as 007-stale-indexes does.
 */
const INDEX_VERSION = 2;
const PREFIX = 'index:';

/** How a type is indexed, or is being reindexed if `unfinished`. */
export interface IndexState {
  signature: string;
  unfinished?: boolean;
  reached?: Place;
}

/** A type for which nothing is stored was made by this release, and indexed with the default options. */
export const NEW_TYPE: IndexState = { signature: signatureOf({ arrayKeys: [] }) };

/** All that decides what the index holds for a given history. */
export function signatureOf({ arrayKeys }: Pick<TrackedType, 'arrayKeys'>): string {
  return [INDEX_VERSION, ...arrayKeys].join(',');
}

/** By type id. */
export async function indexStates(db: Db): Promise<Map<number, IndexState>> {
  const rows: { name: string; value: Buffer }[] = await db('chronicle_meta').where(
    'name',
    'like',
    `${PREFIX}%`,
  );
  return new Map(
    rows.map(({ name, value }) => [Number(name.slice(PREFIX.length)), JSON.parse(toText(value))]),
  );
}

export function saveIndexState(db: Db, typeId: number, state: IndexState): Promise<void> {
  return writeMeta(db, PREFIX + typeId, JSON.stringify(state));
}

export function deleteIndexState(db: Db, typeId: number): Promise<void> {
  return deleteMeta(db, PREFIX + typeId);
}
