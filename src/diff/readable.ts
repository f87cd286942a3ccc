import { valueAt } from '../json/pointer.js';
import type { JsonValue } from '../json/value.js';
import type { Change, Compared } from './change.js';
import { diff } from './diff.js';
import { fieldName } from './field-name.js';
import { isRichText, type Paragraph, paragraphsOf } from './rich-text.js';
import type { TextSpan } from './text-span.js';
import { changesInside, hasChanges, keptChildren, rootPair, type ValuePair } from './trace.js';
import { markText, markWords } from './word-diff.js';

/** One side of a change: a value, or text with its changed words marked. Text that is `rich` is a paragraph, not a string. */
export type Side = { value: JsonValue } | { pieces: TextSpan[]; rich: boolean };

/** A change as people read it. An addition has no `before`, a removal no `after`. */
export interface ReadableChange {
  kind: Change['kind'];
  /** For a paragraph, the path of its rich text. */
  path: string;
  field: string[];
  /** For a move: the old and new positions, counting from 1. `after` is then the item. */
  move?: { from: number; to: number };
  /** Worked out on demand, since a page shows only the first few of a huge diff. */
  sides(): { before?: Side; after?: Side };
  /** What to put back to undo it. */
  oldValue?: JsonValue;
}

type RichTextPair = Pick<ValuePair, 'old' | 'value' | 'path'>;

/** The changes that `isShown` lets through, with those inside rich text shown as changes to its paragraphs. */
export function readableChanges(
  compared: Compared,
  isShown: (change: Change) => boolean = () => true,
): ReadableChange[] {
  const richTexts = richTextsByChange(compared);
  const paragraphsByPlace = new Map<RichTextPair, ReadableChange[]>();
  return compared.changes.filter(isShown).flatMap((change) => {
    const place = richTexts.get(change);
    if (!place) return plainChange(change, compared);
    const isFirst = !paragraphsByPlace.has(place);
    if (isFirst) paragraphsByPlace.set(place, paragraphChanges(place, fieldName(compared.data, place.path)));
    const paragraphs = paragraphsByPlace.get(place) as ReadableChange[];
    // If no paragraph reads differently, the raw changes are shown, so that none is hidden.
    if (paragraphs.length === 0) return plainChange(change, compared);
    return isFirst ? paragraphs : [];
  });
}

function plainChange(change: Change, { before, data }: Compared): ReadableChange {
  const root = change.kind === 'removed' ? before : data;
  const { kind, path } = change;
  return {
    kind,
    path,
    get field(): string[] {
      return fieldName(root, path);
    },
    ...(change.kind === 'moved' && { move: { from: positionOf(change.from), to: positionOf(path) } }),
    ...('before' in change && { oldValue: change.before }),
    sides: () => sidesOf(change, data),
  };
}

/** The two sides of a change, with the words marked where both are text. */
function sidesOf(change: Change, data: JsonValue | undefined): { before?: Side; after?: Side } {
  if (change.kind === 'moved') return { after: { value: valueAt(data, change.path) as JsonValue } };
  if (change.kind === 'added') return { after: { value: change.after } };
  if (change.kind === 'removed') return { before: { value: change.before } };
  const { before, after } = change;
  if (typeof before !== 'string' || typeof after !== 'string' || before === '' || after === '') {
    return { before: { value: before }, after: { value: after } };
  }
  const [olds, news] = markText(before, after);
  return { before: { pieces: olds, rich: false }, after: { pieces: news, rich: false } };
}

/** For each change that lies inside a rich text, that rich text. */
function richTextsByChange({ before, data, changes }: Compared): Map<Change, RichTextPair> {
  const found = new Map<Change, RichTextPair>();
  // Rich text that is stored as a string changes as a whole.
  for (const change of changes) {
    if (change.kind === 'changed' && isRichText(change.before) && isRichText(change.after))
      found.set(change, { old: change.before, value: change.after, path: change.path });
  }
  const visit = (place: ValuePair): void => {
    if (!hasChanges(place)) return;
    if (isRichText(place.old) && isRichText(place.value)) {
      for (const change of changesInside(place)) found.set(change, place);
    } else {
      for (const child of keptChildren(place).values()) visit(child);
    }
  };
  if (before !== undefined && data !== undefined) visit(rootPair(before, data, changes));
  return found;
}

function paragraphChanges({ old, value, path }: RichTextPair, field: string[]): ReadableChange[] {
  const [olds, news] = [paragraphsOf(old), paragraphsOf(value)];
  const [oldTexts, newTexts] = [olds.map(comparableText), news.map(comparableText)];
  const side = (pieces: TextSpan[] | undefined): Side | undefined => pieces && { pieces, rich: true };
  const oldIndexOf = new Map(oldTexts.map((text, index) => [text, index]));
  return diff(oldTexts, newTexts).changes.map((change) => {
    const to = positionOf(change.path);
    const before = 'before' in change ? olds[oldIndexOf.get(change.before as string) as number] : undefined;
    const after = change.kind === 'removed' ? undefined : news[to - 1];
    return {
      kind: change.kind,
      path,
      field: [...field, `paragraph ${to}`],
      ...(change.kind === 'moved' && { move: { from: positionOf(change.from), to } }),
      sides(): { before?: Side; after?: Side } {
        const marked = before && after ? markWords(before, after) : [before, after];
        return { before: side(marked[0]), after: side(marked[1]) };
      },
    };
  });
}

/** A paragraph and its marks as one string for the diff to compare, the same however the text is split into spans. */
function comparableText(paragraph: Paragraph): string {
  let current = '';
  let result = '';
  for (const { text, marks = [] } of paragraph) {
    if (text !== '' && `${marks}` !== current) {
      current = `${marks}`;
      result += ` \0${current} `;
    }
    result += text;
  }
  return result;
}

/** The position, counting from 1, of the array item that a pointer names. */
function positionOf(pointer: string): number {
  return Number(pointer.slice(pointer.lastIndexOf('/') + 1)) + 1;
}
