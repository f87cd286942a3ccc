import { type Direction, directionOf } from '../../../diff/direction.js';
import { itemName, keyName } from '../../../diff/field-name.js';
import { withInvisibleNamed } from '../../../diff/invisible.js';
import type { Side } from '../../../diff/readable.js';
import { isRichText, paragraphsOf } from '../../../diff/rich-text.js';
import type { TextSpan } from '../../../diff/text-span.js';
import { isContainer, type JsonContainer, type JsonValue } from '../../../json/value.js';
import { characterStart, shorten } from '../../../lib/text.js';

/** How much of one value a page shows. */
export interface DisplayLimits {
  characters: number;
  rows: number;
  /** Unchanged text is folded where it is longer than this. */
  context: number;
}

export const LIMITS = {
  brief: { characters: 240, rows: 4, context: 90 },
  timeline: { characters: 1200, rows: 12, context: 260 },
  firstVersion: { characters: 3000, rows: 40, context: 0 },
  whole: { characters: 100_000, rows: 2000, context: 3000 },
} as const satisfies Record<string, DisplayLimits>;

interface DisplayOptions extends DisplayLimits {
  /** The value is one side of a change, so its invisible characters are named. */
  isChange?: boolean;
}

interface DisplayPiece extends TextSpan {
  /** A placeholder for unchanged text that is left out. */
  folded?: boolean;
}

/** A value ready for a view. `cut` means that it was shortened to fit the limits. */
export type DisplayValue =
  | { as: 'literal' | 'empty'; text: string; cut?: boolean }
  | { as: 'text'; pieces: DisplayPiece[]; direction: Direction; quoted: boolean; cut: boolean }
  | { as: 'tree'; rows: TreeRow[]; cut: boolean };

interface TreeRow {
  depth: number;
  name: string;
  /** Missing for a group, whose members follow it. */
  value?: DisplayValue;
}

/** Drawing a piece costs about as much as this many characters. */
const PIECE_COST = 10;
const MAX_DEPTH = 8;
/** Text that could be taken for another kind of value, or whose spaces would not show. */
const NEEDS_QUOTES =
  /^(?:-?[\d.]+(?:e[+-]?\d+)?|true|false|null|\{\}|\[\]|".*"|not set|empty \w+)$|^\s|\s$/is;

export function displaySide(side: Side | undefined, limits: DisplayLimits): DisplayValue | undefined {
  if (side === undefined) return undefined;
  const options = { ...limits, isChange: true };
  return 'value' in side ? displayValue(side.value, options) : displayText(side.pieces, options, side.rich);
}

export function displayValue(value: JsonValue, limits: DisplayOptions): DisplayValue {
  if (value === '') return { as: 'empty', text: 'empty text' };
  if (isRichText(value)) {
    const pieces = paragraphsOf(value).flatMap((paragraph, index) =>
      index === 0 ? paragraph : [{ text: '\n\n' }, ...paragraph],
    );
    return displayText(pieces, limits, true);
  }
  if (typeof value === 'string') return displayText([{ text: value }], limits, false);
  if (!isContainer(value)) {
    return {
      as: 'literal',
      text: shorten(String(value), limits.characters),
      cut: String(value).length > limits.characters,
    };
  }
  if (Object.keys(value).length > 0) return displayTree(value, limits);
  return { as: 'empty', text: Array.isArray(value) ? 'empty list' : 'empty object' };
}

/** A non-empty object or list that is not rich text. */
function isGroup(value: JsonValue): value is JsonContainer {
  return isContainer(value) && Object.keys(value).length > 0 && !isRichText(value);
}

function displayText(pieces: readonly TextSpan[], limits: DisplayOptions, rich: boolean): DisplayValue {
  const text = pieces.map((piece) => piece.text).join('');
  if (text === '') return { as: 'empty', text: 'empty paragraph' };
  const shown: DisplayPiece[] = [];
  let charactersLeft = limits.characters;
  let cut = false;
  const folded = pieces.some(({ changed }) => changed) ? fold(pieces, limits.context) : pieces;
  for (const piece of limits.isChange ? withInvisibleNamed(folded) : folded) {
    cut = piece.text.length > charactersLeft;
    shown.push(cut ? { ...piece, text: shorten(piece.text, Math.max(charactersLeft, 1)) } : piece);
    charactersLeft -= piece.text.length + PIECE_COST;
    if (cut) break;
  }
  const quoted = !rich && text.length < 200 && NEEDS_QUOTES.test(text);
  return { as: 'text', pieces: shown, direction: directionOf(pieces), quoted, cut };
}

/** Leaves out the middle of each long unchanged stretch, keeping the words next to a change. */
function fold(pieces: readonly TextSpan[], context: number): DisplayPiece[] {
  const runs: TextSpan[][] = [];
  for (const piece of pieces) {
    const last = runs.at(-1);
    if (last && !last[0]?.changed && !piece.changed) last.push(piece);
    else runs.push([piece]);
  }
  return runs.flatMap((run, index) => {
    const text = run.map((piece) => piece.text).join('');
    if (run[0]?.changed || text.length <= context) return run;
    const keep = Math.floor(context / 3);
    const start = index === 0 ? 0 : boundaryNear(text, keep);
    const end = index === runs.length - 1 ? text.length : boundaryNear(text, text.length - keep);
    return [
      ...slice(run, 0, start),
      { text: '… unchanged …', folded: true },
      ...slice(run, end, text.length),
    ];
  });
}

/** A space near an offset, or else the start of the character there. */
function boundaryNear(text: string, at: number): number {
  const from = Math.max(at - 15, 0);
  const around = text.slice(from, at + 15);
  const space = around.indexOf(' ', 5);
  return from + (space === -1 ? characterStart(around, at - from) : space);
}

function slice(pieces: readonly TextSpan[], start: number, end: number): TextSpan[] {
  let at = 0;
  return pieces.flatMap((piece) => {
    const text = piece.text.slice(Math.max(start - at, 0), Math.max(end - at, 0));
    at += piece.text.length;
    return text === '' ? [] : { ...piece, text };
  });
}

function displayTree(root: JsonContainer, limits: DisplayOptions): DisplayValue {
  const rows: TreeRow[] = [];
  let charactersLeft = limits.characters;
  let cut = false;
  const visit = (group: JsonContainer, depth: number): void => {
    for (const key of Object.keys(group)) {
      if (rows.length >= limits.rows || charactersLeft <= 0) {
        cut = true;
        return;
      }
      const child = (group as Record<string, JsonValue>)[key] as JsonValue;
      const name = Array.isArray(group) ? itemName(Number(key), child) : keyName(key);
      // One long text must leave room for the fields after it.
      const value = isGroup(child)
        ? undefined
        : displayValue(child, {
            ...limits,
            characters: Math.ceil(Math.min(charactersLeft, limits.characters / 3)),
          });
      rows.push({ depth: Math.min(depth, MAX_DEPTH), name, value });
      charactersLeft -= value ? lengthOf(value) : 0;
      cut ||= Boolean(value?.cut);
      if (isGroup(child)) visit(child, depth + 1);
    }
  };
  visit(root, 0);
  return { as: 'tree', rows, cut };
}

function lengthOf(shown: DisplayValue): number {
  if (shown.as === 'text')
    return shown.pieces.reduce((sum, piece) => sum + piece.text.length + PIECE_COST, 0);
  return 'text' in shown ? shown.text.length : 0;
}
