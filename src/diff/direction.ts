import type { TextSpan } from './text-span.js';

export type Direction = 'ltr' | 'rtl';

/** The blocks that Unicode keeps for Hebrew, Arabic and the other scripts written from the right. */
const RIGHT_TO_LEFT = /[\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc\u{10800}-\u{10fff}\u{1e800}-\u{1efff}]/u;
const SAMPLE_LENGTH = 1000;

/**
 * Right to left if a text's first letter is, or most of its letters are. `dir="auto"` would not do: it would go by
 * Chronicle's own notes, or by whichever word an excerpt starts with.
 */
export function directionOf(spans: readonly TextSpan[]): Direction {
  const own = spans.filter(({ marks }) => !marks?.includes('note') && !marks?.includes('invisible'));
  const sample = own
    .map(({ text }) => text.slice(0, SAMPLE_LENGTH))
    .join('')
    .slice(0, SAMPLE_LENGTH);
  if (!RIGHT_TO_LEFT.test(sample)) return 'ltr';
  const fromRight = (sample.match(/\p{L}/gu) ?? []).map((letter) => RIGHT_TO_LEFT.test(letter));
  return fromRight[0] || fromRight.filter(Boolean).length > fromRight.length / 2 ? 'rtl' : 'ltr';
}

/** For a line of plain text: keeps a part that is written from the right from reordering the words around it. */
export function isolate(text: string, direction: Direction = directionOf([{ text }])): string {
  if (direction === 'rtl') return `\u2067${text}\u2069`;
  return RIGHT_TO_LEFT.test(text) || /\p{Bidi_Control}/u.test(text) ? `\u2066${text}\u2069` : text;
}
