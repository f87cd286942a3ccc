import { diffArrays } from 'diff/lib/diff/array.js';

/** A run of text that looks alike throughout. */
export interface Piece {
  text: string;
  changed?: boolean;
  /** From rich text: `bold`, `italic`, `underline`, `strike`, `code` and `link`, or `note` for words of ours. */
  marks?: readonly string[];
}

const MAX_COMPARED_LENGTH = 200_000;
const MAX_EDITS = 400;

const UNSPACED = String.raw`\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}`;
/** A word, a run of spaces, a flag, or one character with all that is joined to it. */
const TOKEN = new RegExp(
  String.raw`(?:(?![${UNSPACED}])[\p{L}\p{N}_]\p{M}*){1,200}|\s{1,200}|\p{RI}{2}|.(?:[\p{M}\p{EMod}\u{E0020}-\u{E007F}]|\u200d.){0,30}`,
  'gsu',
);

/** Two texts with the words that differ marked. Where they are very long or very different, more is marked. */
export function markWords(before: readonly Piece[], after: readonly Piece[]): [Piece[], Piece[]] {
  const [olds, news] = [before.flatMap(tokensOf), after.flatMap(tokensOf)];
  const [oldKeys, newKeys] = [olds.map(keyOf), news.map(keyOf)];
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
  return [joined(olds), joined(news)];
}

/** Like `markWords`, for plain texts of any length: what they share at both ends is never split into words. */
export function markText(before: string, after: string): [Piece[], Piece[]] {
  const shorter = Math.min(before.length, after.length);
  let head = 0;
  while (head < shorter && before[head] === after[head]) head++;
  let tail = 0;
  while (tail < shorter - head && before[before.length - 1 - tail] === after[after.length - 1 - tail]) tail++;
  // Some context stays with the middle, so that the word and the character at each cut are whole.
  const start = wholeCharacter(before, Math.max(head - 300, 0));
  const end = before.length - wholeCharacter(before, before.length - Math.max(tail - 300, 0));
  const middles = [before, after].map((text) => [{ text: text.slice(start, text.length - end) }]) as [
    Piece[],
    Piece[],
  ];
  const around = (middle: Piece[]): Piece[] =>
    joined([{ text: before.slice(0, start) }, ...middle, { text: before.slice(before.length - end) }]);
  const [olds, news] = markWords(...middles);
  return [around(olds), around(news)];
}

function wholeCharacter(text: string, at: number): number {
  return /[\udc00-\udfff]/.test(text[at] ?? '') && at > 0 ? at - 1 : at;
}

function tokensOf(piece: Piece): Piece[] {
  const whole = piece.text.length > MAX_COMPARED_LENGTH;
  return (whole ? [piece.text] : (piece.text.match(TOKEN) ?? [])).map((text) => ({ ...piece, text }));
}

function keyOf({ text, marks }: Piece): string {
  return marks?.length ? `${marks}\0${text}` : text;
}

/** Runs like tokens together. A space between two changed words is marked too, which reads as one phrase. */
function joined(tokens: readonly Piece[]): Piece[] {
  const pieces: Piece[] = [];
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
