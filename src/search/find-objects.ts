import type { TrackedType } from '../catalog/catalog.js';
import { prefixRange } from '../db/bytes.js';
import type { Db } from '../db/database.js';
import { integerList } from '../db/queries.js';
import {
  OBJECTS,
  type ObjectInfo,
  objectsByRef,
  objectsWithId,
  recentObjects,
} from '../history/tables/objects.js';
import { fold, WORDS, wordsOf } from './index/words.js';

export interface FoundObjects {
  objects: { type: TrackedType; object: ObjectInfo }[];
  /** More objects may match than were looked at or are listed. */
  more: boolean;
}

const LISTED = 50;
const CANDIDATES = 500;
const RECENT = 2000;
const MAX_WORDS = 6;

/**
 * Objects whose id or title holds every word of a text, whatever the case or accents. An exact id comes first,
 * then the most recently changed. The start of a word is found in any object, its middle only in recent ones.
 */
export async function findObjects(
  db: Db,
  types: readonly TrackedType[],
  text: string,
): Promise<FoundObjects> {
  const typeIds = types.map((type) => type.id);
  const exact = [
    ...(await objectsWithId(db, typeIds, text)),
    ...(await objectsWithId(db, typeIds, text.trim())),
  ];

  // The rarest word gives the shortest list, and any list that is not truncated holds every match.
  const words = wordsOf(text).slice(0, MAX_WORDS);
  let candidates: ObjectInfo[] | undefined;
  for (const word of words) {
    const withWord = await objectsWithWord(db, typeIds, word, CANDIDATES);
    if (!candidates || withWord.length < candidates.length) candidates = withWord;
  }
  const truncated = candidates?.length === CANDIDATES;
  const pool = [...(candidates ?? [])];
  for (const id of typeIds)
    pool.push(...(await recentObjects(db, id, undefined, Math.ceil(RECENT / typeIds.length))));

  const wanted = words.length > 0 ? wordsOf(text) : [fold(text.trim())];
  const matches = pool.filter(({ objectId, title }) => {
    const name = fold(`${objectId} ${title ?? ''}`);
    return wanted.every((word) => name.includes(word));
  });
  matches.sort((a, b) => b.head.changeDate - a.head.changeDate);
  const objects = [...new Map([...exact, ...matches].map((object) => [object.ref, object])).values()];
  return {
    objects: objects
      .slice(0, LISTED)
      .map((object) => ({ type: types.find((type) => type.id === object.typeId) as TrackedType, object })),
    more: truncated || objects.length > LISTED,
  };
}

/** Up to `limit` objects of some types whose id or title has a word that starts with `start`. */
async function objectsWithWord(
  db: Db,
  typeIds: readonly number[],
  start: string,
  limit: number,
): Promise<ObjectInfo[]> {
  // A subquery, since the planner may answer a join by reading every object.
  const refs: number[] = await db({ w: WORDS.name })
    .whereBetween('w.word', prefixRange(Buffer.from(start)))
    .whereRaw(
      `(select o.type_id from ${OBJECTS.name} o where o.ref = w.object_ref) in ${integerList(typeIds)}`,
    )
    .orderBy('w.word')
    .limit(limit)
    .pluck('w.object_ref');
  const objects = await objectsByRef(db, refs);
  return refs.flatMap((ref) => objects.get(ref) ?? []);
}
