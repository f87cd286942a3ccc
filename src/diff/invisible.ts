import type { TextSpan } from './text-span.js';

const NAMES = new Map([
  ['\t', 'tab'],
  ['\n', 'line break'],
  ['\r', 'carriage return'],
  ['\u00a0', 'no-break space'],
  ['\u00ad', 'soft hyphen'],
  ['\u2002', 'en space'],
  ['\u2003', 'em space'],
  ['\u2009', 'thin space'],
  ['\u200b', 'zero-width space'],
  ['\u200c', 'non-joiner'],
  ['\u200d', 'joiner'],
  ['\u200e', 'left-to-right mark'],
  ['\u200f', 'right-to-left mark'],
  ['\u2028', 'line separator'],
  ['\u202e', 'right-to-left override'],
  ['\u202f', 'narrow no-break space'],
  ['\u2060', 'word joiner'],
  ['\u3000', 'wide space'],
  ['\ufe0f', 'emoji style'],
  ['\ufeff', 'byte-order mark'],
]);

/** Characters that have no shape, or that pass for a space. U+2800 is the blank Braille pattern. */
const INVISIBLE = String.raw`(?:(?! )[\s\p{DI}\u2800])`;
const LETTER_THAT_JOINS = String.raw`(?![\p{sc=Latin}\p{sc=Greek}\p{sc=Cyrillic}])\p{L}\p{M}{0,3}`;
/** Where such a character is an ordinary part of the text: lines and tabs, emoji, and the spelling of Persian or Hindi. */
const ORDINARY = [
  String.raw`[\n\t]`,
  String.raw`\p{ExtPict}[\ufe0e\ufe0f\p{EMod}]?(?:\u200d(?=\p{ExtPict})|[\u{E0020}-\u{E007E}]{1,8}\u{E007F})?`,
  String.raw`\ufe0f\u20e3`,
  String.raw`${LETTER_THAT_JOINS}[\u200c\u200d]`,
  String.raw`\p{sc=Han}\p{VS}`,
].join('|');
const UNUSUAL = new RegExp(String.raw`${ORDINARY}|(${INVISIBLE})\1{0,999}`, 'gu');
const ALL = new RegExp(String.raw`(${INVISIBLE}|[\u0300-\u036f])\1{0,999}`, 'gu');
/** These shape the characters around them, so they stay in the text beside their names. */
const SHAPING = /\u200c|\u200d|\p{M}/u;
/** Longer texts are not compared by looks, since normalising can take quadratic time. */
const MAX_COMPARED_LENGTH = 2000;

/** An added or removed text longer than this is prose, in which names would be clutter. */
const MAX_WHOLE_LENGTH = 200;

/** Whether two texts differ only in white space, invisible characters, or how their accents are encoded. */
export function lookAlike(one: string, other: string): boolean {
  const visible = (text: string): string => text.replace(/[\s\p{DI}\u2800]/gu, '').normalize();
  return one.length + other.length <= MAX_COMPARED_LENGTH && visible(one) === visible(other);
}

/** One side of a change, with the invisible characters named in its changed words, or in all of a short value. */
export function* withInvisibleNamed(spans: readonly TextSpan[]): Generator<TextSpan> {
  // Spans that were compared by words all say whether they changed.
  const isWhole =
    spans.every(({ changed }) => changed === undefined) &&
    spans.reduce((sum, { text }) => sum + text.length, 0) <= MAX_WHOLE_LENGTH;
  for (const span of spans) yield* span.changed || isWhole ? named(span) : [span];
}

/**
 * A span with its invisible characters replaced by their names, in spans marked `invisible`. The ordinary ones are
 * named only if they are all that changed. It is a generator, so that a huge text is not read to its end.
 */
function* named(span: TextSpan): Generator<TextSpan> {
  const { text } = span;
  let at = 0;
  for (const { 0: run, 1: char, index } of text.matchAll(
    span.subtle || (span.changed && text.trim() === '') ? ALL : UNUSUAL,
  )) {
    if (char === undefined) continue;
    const before = text.slice(at, index) + (SHAPING.test(char) ? run : '');
    if (before !== '') yield { ...span, text: before };
    const times = run.length / char.length;
    yield { ...span, text: nameOf(char) + (times > 1 ? ` × ${times}` : ''), marks: ['invisible'] };
    // A line still breaks, after the name.
    at = char === '\n' ? index : index + run.length;
  }
  if (at < text.length) yield { ...span, text: text.slice(at) };
}

/** For plain text, where a name cannot be drawn differently from the text around it. */
export function spellInvisible(text: string): string {
  return text.replace(UNUSUAL, (run, char?: string) =>
    char === undefined ? run : `⟨${nameOf(char)}⟩`.repeat(run.length / char.length),
  );
}

function nameOf(char: string): string {
  const code = (char.codePointAt(0) as number).toString(16).toUpperCase();
  return NAMES.get(char) ?? `U+${code.padStart(4, '0')}`;
}
