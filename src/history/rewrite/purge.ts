import { integerList } from '../../db/database.js';
import type { LockedTransaction } from '../../db/write-lock.js';
import { CHANGES, COUNTS, TAGS } from '../../search/index/index-writer.js';
import { TERMS } from '../../search/index/terms.js';
import { updateWords } from '../../search/index/words.js';
import { OBJECTS, type ObjectRow } from '../tables/objects.js';
import { RECEIPTS, TOMBSTONES } from '../tables/receipts.js';
import { SNAPSHOTS } from '../tables/snapshots.js';
import { VERSIONS } from '../tables/versions.js';

const BATCH = 500;

/** Removes one batch of what a retired type left behind. Returns false once nothing is left, not even its row. */
export async function purgeBatch(tx: LockedTransaction, typeId: number): Promise<boolean> {
  const { db } = tx;
  const ofType = { type_id: typeId };
  const remove = async (table: string, column: string, ids: readonly number[]): Promise<void> => {
    await db(table)
      .whereRaw(`${column} in ${integerList(ids)}`)
      .delete();
  };

  const versionIds: number[] = await db(VERSIONS.name).where(ofType).limit(BATCH).pluck('id');
  if (versionIds.length > 0) {
    await remove(CHANGES.name, 'version_id', versionIds);
    await remove(SNAPSHOTS.name, 'id', versionIds);
    await remove(VERSIONS.name, 'id', versionIds);
    return true;
  }

  const objects: ObjectRow[] = await db(OBJECTS.name).where(ofType).limit(BATCH);
  if (objects.length > 0) {
    const refs = objects.map((object) => object.ref);
    await updateWords(
      tx,
      objects.map((before) => ({ before })),
    );
    await remove('chronicle_blame', 'object_ref', refs);
    await remove(OBJECTS.name, 'ref', refs);
    return true;
  }

  const termIds: number[] = await db(TERMS.name).where(ofType).limit(BATCH).pluck('id');
  if (termIds.length > 0) {
    const tags = db(TAGS.name).whereRaw(`term_id in ${integerList(termIds)}`);
    const last = await tags
      .clone()
      .orderBy(['term_id', 'change_date'])
      .offset(BATCH * 10)
      .first();
    if (last)
      tags.whereRaw('term_id <= ? and (term_id < ? or change_date <= ?)', [
        last.term_id,
        last.term_id,
        last.change_date,
      ]);
    await tags.delete();
    if (!last) {
      await remove(COUNTS.name, 'term_id', termIds);
      await remove(TERMS.name, 'id', termIds);
    }
    return true;
  }

  for (const { name } of [RECEIPTS, TOMBSTONES]) {
    const digests: Buffer[] = await db(name).where(ofType).limit(BATCH).pluck('digest');
    if (digests.length === 0) continue;
    await db(name).where(ofType).whereIn('digest', digests).delete();
    return true;
  }
  await db('chronicle_types').where({ id: typeId }).delete();
  return false;
}
