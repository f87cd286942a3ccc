import type { Db } from '../../db/database.js';
import { deleteWhereIn, integerList } from '../../db/queries.js';
import { CHANGES, COUNTS, TAGS } from './index-writer.js';
import { TERMS } from './terms.js';

const TERMS_PER_BATCH = 500;
const TAGS_PER_BATCH = 5000;

/** Removes one batch of a deleted type's terms, with their tags and counts. Returns false once none is left. */
export async function purgeTerms(db: Db, typeId: number): Promise<boolean> {
  const termIds: number[] = await db(TERMS.name)
    .where({ type_id: typeId })
    .limit(TERMS_PER_BATCH)
    .pluck('id');
  if (termIds.length === 0) return false;

  const tags = db(TAGS.name).whereRaw(`term_id in ${integerList(termIds)}`);
  const last = await tags.clone().orderBy(['term_id', 'change_date']).offset(TAGS_PER_BATCH).first();
  if (last)
    tags.whereRaw('term_id <= ? and (term_id < ? or change_date <= ?)', [
      last.term_id,
      last.term_id,
      last.change_date,
    ]);
  await tags.delete();
  if (!last) {
    await deleteWhereIn(db, COUNTS.name, 'term_id', termIds);
    await deleteWhereIn(db, TERMS.name, 'id', termIds);
  }
  return true;
}

/** Removes the indexed changes of a deleted type's versions. Their counts go with the type's terms. */
export async function purgeChanges(db: Db, versionIds: readonly number[]): Promise<void> {
  await deleteWhereIn(db, CHANGES.name, 'version_id', versionIds);
}
