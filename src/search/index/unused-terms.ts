import type { Knex } from 'knex';
import { type Db, integerList } from '../../db/database.js';
import type { LockedTransaction } from '../../db/write-lock.js';
import { OBJECTS, type ObjectRow } from '../../history/tables/objects.js';
import { VERSIONS } from '../../history/tables/versions.js';
import { OUTBOX } from '../../notify/outbox-table.js';
import { SUBSCRIPTIONS } from '../../notify/subscription-table.js';
import { CHANGES, COUNTS, TAGS } from './index-writer.js';
import { TERMS } from './terms.js';

const TERMS_A_PAGE = 1000;

/** Undefined if the object is gone, or if its type has been deleted and is being purged. */
export function liveObjectRow(db: Db, ref: number): Promise<ObjectRow | undefined> {
  return db({ o: OBJECTS.name })
    .join({ t: 'chronicle_types' }, 't.id', 'o.type_id')
    .where('o.ref', ref)
    .whereNotNull('t.name')
    .first('o.*');
}

/** With the mail that waits to tell of them. */
export async function deleteVersionRows(db: Db, ids: readonly number[]): Promise<void> {
  const list = integerList(ids);
  await db(VERSIONS.name).whereRaw(`id in ${list}`).delete();
  await db(OUTBOX.name).whereRaw(`version_id in ${list}`).delete();
}

export async function markBaseline(db: Db, versionId: number, hasContent: boolean): Promise<void> {
  await db(VERSIONS.name)
    .where({ id: versionId })
    .update({ baseline: 1, prior_id: null, has_content: Number(hasContent) });
}

export function subscriptionIdsOf(db: Db, typeId: number, objectId: Buffer): Promise<number[]> {
  return db(SUBSCRIPTIONS).where({ type_id: typeId, object_id: objectId }).pluck('id');
}

export async function deleteSubscriptionsOf(db: Db, typeId: number, objectId: Buffer): Promise<void> {
  const list = integerList(await subscriptionIdsOf(db, typeId, objectId));
  await db(OUTBOX.name).whereRaw(`subscription_id in ${list}`).delete();
  await db(SUBSCRIPTIONS).whereRaw(`id in ${list}`).delete();
}

export async function deleteObjectRow(db: Db, ref: number): Promise<void> {
  await db(OBJECTS.name).where({ ref }).delete();
}

/**
 * Of some terms, deletes those that no version has any more, since a path or a label can itself be personal
 * data.
 */
export async function dropUnusedTerms(
  { db, clock }: LockedTransaction,
  termIds: Iterable<number>,
): Promise<void> {
  const list = integerList(termIds);
  // The order keeps each probe on the index that starts with the term.
  const firstUse = (table: string): Knex.QueryBuilder =>
    db(table).select('version_id').whereRaw('term_id = t.id').orderBy('change_date').limit(1);
  const unused: number[] = await db({ t: TERMS.name })
    .whereRaw(`id in ${list} and ? is null and ? is null`, [firstUse(CHANGES.name), firstUse(TAGS.name)])
    .whereNotIn('kind', ['action', 'total'])
    .pluck('id');
  await db(COUNTS.name).whereRaw(`term_id in ${list} and total = 0 and edits = 0`).delete();
  if (unused.length === 0) return;
  const gone = integerList(unused);
  await db(COUNTS.name).whereRaw(`term_id in ${gone}`).delete();
  await db(TERMS.name).whereRaw(`id in ${gone}`).delete();
  clock.revision++;
}

/**
 * Does so for one page of a type's paths, and returns where the next starts. A late event can leave a path that
 * no version is indexed by, which removing the versions then does not lead to.
 */
export async function dropUnusedPaths(
  tx: LockedTransaction,
  typeId: number,
  afterId: number,
): Promise<number | undefined> {
  const ids: number[] = await tx
    .db(TERMS.name)
    .where({ type_id: typeId, kind: 'path' })
    .where('id', '>', afterId)
    .orderBy('id')
    .limit(TERMS_A_PAGE)
    .pluck('id');
  await dropUnusedTerms(tx, ids);
  return ids[TERMS_A_PAGE - 1];
}
