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
import { FOLDINGS, WORDS, wordsOf } from './index/words.js';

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

  const pool: ObjectInfo[] = [];
  let truncated = false;
  for (const folded of new Set(FOLDINGS.map((fold) => fold(text)))) {
    const candidates = await objectsWithRarestWord(db, typeIds, wordsOf(folded));
    truncated ||= candidates.length === CANDIDATES;
    pool.push(...candidates);
  }
  for (const id of typeIds)
    pool.push(...(await recentObjects(db, id, undefined, Math.ceil(RECENT / typeIds.length))));

  const matches = FOLDINGS.flatMap((fold) => {
    const folded = fold(text.trim());
    const words = wordsOf(folded);
    const wanted = words.length > 0 ? words : [folded || text];
    return pool.filter(({ objectId, title }) => {
      const name = fold(`${objectId} ${title ?? ''}`);
      return wanted.every((word) => name.includes(word));
    });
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

/** The rarest word gives the shortest list, and any list that is not truncated holds every match. */
async function objectsWithRarestWord(
  db: Db,
  typeIds: readonly number[],
  words: readonly string[],
): Promise<ObjectInfo[]> {
  let shortest: ObjectInfo[] | undefined;
  for (const word of words.slice(0, MAX_WORDS)) {
    const withWord = await objectsWithWord(db, typeIds, word, CANDIDATES);
    if (!shortest || withWord.length < shortest.length) shortest = withWord;
  }
  return shortest ?? [];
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
