import { type BulkTable, type BulkWrite, deleting, inserting } from '../../db/bulk.js';
import { toText } from '../../db/bytes.js';
import type { LockedTransaction } from '../../db/write-lock.js';

export interface WordRow {
  word: Buffer;
  object_ref: number;
}

/** The words of each object's id and title, by which objects are searched. */
export const WORDS: BulkTable<WordRow> = {
  name: 'chronicle_words',
  columns: { word: 'bytes', object_ref: 'int' },
};

const WORD_LENGTH = 24;
const MAX_WORDS = 24;

/** What the index needs to know of an object's row. */
interface IndexedObject {
  ref: number;
  object_id: Buffer;
  title: Buffer | null;
}

/** Text as it is searched: without case or accents. */
export function fold(text: string): string {
  return text.normalize('NFKD').replace(/\p{M}/gu, '').toLowerCase();
}

/** The distinct words of a text, folded and cut to the length that is indexed. */
export function wordsOf(text: string): string[] {
  const words = fold(text).match(/[\p{L}\p{N}]+/gu) ?? [];
  return [...new Set(words.map((word) => word.slice(0, WORD_LENGTH).toWellFormed()))].slice(0, MAX_WORDS);
}

interface ObjectUpdate {
  before?: IndexedObject | undefined;
  after?: IndexedObject | undefined;
}

/** Keeps the index of id and title words in step. A new object has no `before`, an erased one no `after`. */
export async function updateWords(
  { database, db }: LockedTransaction,
  updates: readonly ObjectUpdate[],
): Promise<void> {
  for (const write of wordWrites(updates)) await database.apply(db, [write]);
}

export function wordWrites(updates: readonly ObjectUpdate[]): BulkWrite[] {
  const gone: WordRow[] = [];
  const added: WordRow[] = [];
  for (const { before, after } of updates) {
    const object_ref = (after ?? before)?.ref as number;
    const [oldWords, newWords] = [indexedWords(before), indexedWords(after)];
    for (const word of oldWords) if (!newWords.has(word)) gone.push({ word: Buffer.from(word), object_ref });
    for (const word of newWords) if (!oldWords.has(word)) added.push({ word: Buffer.from(word), object_ref });
  }
  return [deleting(WORDS, gone), inserting(WORDS, added)];
}

function indexedWords(object: IndexedObject | undefined): Set<string> {
  return new Set(
    object ? [...wordsOf(toText(object.object_id)), ...wordsOf(toText(object.title) ?? '')] : [],
  );
}
