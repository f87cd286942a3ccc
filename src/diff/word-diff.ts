import { diffArrays } from 'diff/lib/diff/array.js';
import { lookAlike } from './invisible.js';
import type { TextSpan } from './text-span.js';

const MAX_COMPARED_LENGTH = 200_000;
const MAX_EDITS = 400;
const CONTEXT_LENGTH = 300;

const SCRIPTS_WITHOUT_SPACES = String.raw`\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}`;
/** A word with any joiners in it, a run of spaces, a flag, or one character with its combining marks and joined characters. */
const TOKEN = new RegExp(
  String.raw`(?:(?![${SCRIPTS_WITHOUT_SPACES}])[\p{L}\p{N}_][\p{M}\u200c\u200d]*){1,200}|\s{1,200}|\p{RI}{2}|.(?:[\p{M}\p{EMod}\u{E0020}-\u{E007F}]|\u200d.){0,30}`,
  'gsu',
);

/** Two texts with the words that differ marked. Where they are very long or very different, more is marked. */
export function markWords(before: readonly TextSpan[], after: readonly TextSpan[]): [TextSpan[], TextSpan[]] {
  const [olds, news] = [tokensOf(before), tokensOf(after)];
  const [oldKeys, newKeys] = [olds.map(comparableToken), news.map(comparableToken)];
  const shorter = Math.min(olds.length, news.length);
  let head = 0;
  while (head < shorter && oldKeys[head] === newKeys[head]) head++;
  let tail = 0;
  while (tail < shorter - head && oldKeys.at(-1 - tail) === newKeys.at(-1 - tail)) tail++;

  const [oldMiddle, newMiddle] = [
    oldKeys.slice(head, olds.length - tail),
    newKeys.slice(head, news.length - tail),
  ];
  const runs = diffArrays(oldMiddle, newMiddle, { maxEditLength: MAX_EDITS }) ?? [
    { removed: true, added: false, count: oldMiddle.length },
    { removed: false, added: true, count: newMiddle.length },
  ];
  let old = head;
  let index = head;
  for (const { added, removed, count } of runs) {
    if (removed) for (const token of olds.slice(old, old + count)) token.changed = true;
    if (added) for (const token of news.slice(index, index + count)) token.changed = true;
    if (!added) old += count;
    if (!removed) index += count;
  }
  markSubtle(olds, news);
  return [mergeTokens(olds), mergeTokens(news)];
}

/** Flags the changed words if they differ, but a reader could not see how. */
function markSubtle(...sides: [TextSpan[], TextSpan[]]): void {
  const changed = sides.map((tokens) => tokens.filter((token) => token.changed));
  const [before = '', after = ''] = changed.map((tokens) => tokens.map(({ text }) => text).join(''));
  if (before !== after && lookAlike(before, after)) for (const token of changed.flat()) token.subtle = true;
}

/** Like `markWords`, for plain texts of any length: what they share at both ends is never split into words. */
export function markText(before: string, after: string): [TextSpan[], TextSpan[]] {
  const shorter = Math.min(before.length, after.length);
  let head = 0;
  while (head < shorter && before[head] === after[head]) head++;
  let tail = 0;
  while (tail < shorter - head && before[before.length - 1 - tail] === after[after.length - 1 - tail]) tail++;
  // Some context stays with the middle, so that the word and the character at each cut are whole.
  const start = codePointStart(before, Math.max(head - CONTEXT_LENGTH, 0));
  const end = before.length - codePointStart(before, before.length - Math.max(tail - CONTEXT_LENGTH, 0));
  const middleOf = (text: string): TextSpan[] => [{ text: text.slice(start, text.length - end) }];
  const around = (middle: TextSpan[]): TextSpan[] =>
    mergeTokens([{ text: before.slice(0, start) }, ...middle, { text: before.slice(before.length - end) }]);
  const [olds, news] = markWords(middleOf(before), middleOf(after));
  return [around(olds), around(news)];
}

/** Moves an index back from the middle of a surrogate pair. */
function codePointStart(text: string, at: number): number {
  return /[\udc00-\udfff]/.test(text[at] ?? '') && at > 0 ? at - 1 : at;
}

/** The words of a text or, if it is too long to compare by words, its spans. */
function tokensOf(spans: readonly TextSpan[]): TextSpan[] {
  const whole = spans.reduce((sum, { text }) => sum + text.length, 0) > MAX_COMPARED_LENGTH;
  return spans.flatMap((span) =>
    (whole ? [span.text] : (span.text.match(TOKEN) ?? [])).map((text) => ({ ...span, text })),
  );
}

function comparableToken({ text, marks }: TextSpan): string {
  return marks?.length ? `${marks}\0${text}` : text;
}

/**
 * Merges neighbouring tokens that look alike. A space between two changed words is marked too, so that they read
 * as one phrase.
 */
function mergeTokens(tokens: readonly TextSpan[]): TextSpan[] {
  const pieces: TextSpan[] = [];
  for (const [index, token] of tokens.entries()) {
    const last = pieces.at(-1);
    const changed = Boolean(
      token.changed || (token.text === ' ' && last?.changed && tokens[index + 1]?.changed),
    );
    if (last && last.changed === changed && `${last.marks ?? ''}` === `${token.marks ?? ''}`)
      last.text += token.text;
    else if (token.text !== '') pieces.push({ ...token, changed });
  }
  return pieces;
}
