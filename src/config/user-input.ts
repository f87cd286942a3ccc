import { closest, distance } from 'fastest-levenshtein';

/** The items of a list written with commas or line breaks. */
export function splitList(text: string): string[] {
  return text
    .split(/[,\r\n]/)
    .map((item) => item.trim())
    .filter(Boolean);
}

/** Reads yes or no in the spellings of an INI file. */
export function parseFlag(text: string | undefined): boolean | undefined {
  if (/^(?:1|true|on|yes)$/i.test(text ?? '')) return true;
  return /^(?:0|false|off|no|none)$/i.test(text ?? '') ? false : undefined;
}

/** A sentence, with a space before it, that names the known word nearest to a mistyped one. Empty if none is near. */
export function didYouMean(word: string, known: readonly string[]): string {
  const nearest = known.length > 0 ? closest(word, known) : '';
  return nearest && distance(word, nearest) <= Math.max(2, word.length / 2)
    ? ` Did you mean ${nearest}?`
    : '';
}
