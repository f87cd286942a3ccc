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

/** Letters that Unicode does not split into a base and an accent, and letters that have two forms. */
const PLAIN_LETTERS: Record<string, string> = {
  æ: 'ae',
  ð: 'd',
  đ: 'd',
  ħ: 'h',
  ı: 'i',
  ł: 'l',
  ŋ: 'n',
  ø: 'o',
  œ: 'oe',
  ß: 'ss',
  ŧ: 't',
  þ: 'th',
  ə: 'e',
  ς: 'σ',
  // Persian and Arabic keyboards have different codes for kaf and yeh. U+0640 only stretches a word.
  '\u06a9': '\u0643',
  '\u06cc': '\u064a',
  '\u0640': '',
};

/** Text as it is searched: without case, accents or invisible characters, and in plain letters. */
export function fold(text: string): string {
  return foldAccents(text)
    .replace(/\p{DI}/gu, '')
    .replace(/\P{ASCII}/gu, (letter) => PLAIN_LETTERS[letter] ?? letter);
}

function foldAccents(text: string): string {
  return text.normalize('NFKD').replace(/\p{M}/gu, '').toLowerCase();
}

/**
 * Words are indexed and looked up in both of these ways. Release 0.1 stored only the second, and an object's rows are
 * deleted by working out its words again: without it, a rename or an erasure would leave those rows behind.
 */
export const FOLDINGS: readonly (typeof fold)[] = [fold, foldAccents];

/** The distinct words of a folded text, cut to the length that is indexed. */
export function wordsOf(folded: string): string[] {
  const words = folded.match(/[\p{L}\p{N}]+/gu) ?? [];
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

export function indexedWords(object: IndexedObject | undefined): Set<string> {
  const texts = object ? [toText(object.object_id), toText(object.title) ?? ''] : [];
  return new Set(texts.flatMap((text) => FOLDINGS.flatMap((folding) => wordsOf(folding(text)))));
}
