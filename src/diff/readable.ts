import { valueAt } from '../json/pointer.js';
import type { JsonValue } from '../json/value.js';
import type { Change } from './change.js';
import { diff } from './diff.js';
import { fieldName } from './field-name.js';
import { isRichText, type Paragraph, paragraphsOf } from './rich-text.js';
import { type Place, Trace } from './trace.js';
import { markText, markWords, type Piece } from './word-diff.js';

/** One side of a change: a value, or text with its changed words marked. Text that is `rich` is a paragraph, not a string. */
export type Side = { value: JsonValue } | { pieces: Piece[]; rich: boolean };

/** A change as people read it. An addition has no `before`, a removal no `after`. */
export interface ReadableChange {
  kind: Change['kind'];
  /** For a paragraph, the path of its rich text. */
  path: string;
  field: string[];
  /** For a move: from which place to which, counting from 1. `after` is then the item. */
  move?: { from: number; to: number };
  /** Worked out on demand, since a page shows only the first few of a huge diff. */
  sides(): { before?: Side; after?: Side };
  /** What to put back to undo it. */
  oldValue?: JsonValue;
}

export interface Compared {
  before: JsonValue | undefined;
  data: JsonValue | undefined;
  /** All the changes between the two. */
  changes: readonly Change[];
}

/** The changes that `isShown` lets through, with those inside rich text told as changes to its paragraphs. */
export function readableChanges(
  compared: Compared,
  isShown: (change: Change) => boolean = () => true,
): ReadableChange[] {
  const richTexts = changedRichTexts(compared);
  const told = new Map<Place, ReadableChange[]>();
  return compared.changes.filter(isShown).flatMap((change) => {
    const place = richTextAround(change, richTexts);
    if (!place) return plainChange(change, compared);
    const isFirst = !told.has(place);
    if (isFirst) told.set(place, paragraphChanges(place, fieldName(compared.data, place.path)));
    const paragraphs = told.get(place) as ReadableChange[];
    // Where no paragraph reads differently, the changes are shown as they are rather than not at all.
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
    ...(change.kind === 'moved' && { move: { from: placeNumber(change.from), to: placeNumber(path) } }),
    ...('before' in change && { oldValue: change.before }),
    sides: () => sidesOf(change, data),
  };
}

/** The two sides of a change, with the words marked where both are text. */
export function sidesOf(change: Change, data?: JsonValue): { before?: Side; after?: Side } {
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

/** By old path under `removed`, and by new path under `other`. */
type RichTexts = Record<'removed' | 'other', Map<string, Place>>;

function changedRichTexts({ before, data, changes }: Compared): RichTexts {
  const found: RichTexts = { removed: new Map(), other: new Map() };
  const trace = new Trace(changes);
  const visit = (place: Place): void => {
    if (!trace.touches(place.oldPath, place.path)) return;
    if (isRichText(place.old) && isRichText(place.value)) {
      found.removed.set(place.oldPath, place);
      found.other.set(place.path, place);
    } else {
      for (const child of trace.continued(place).values()) visit(child);
    }
  };
  if (before !== undefined && data !== undefined) visit({ old: before, value: data, oldPath: '', path: '' });
  return found;
}

function richTextAround({ kind, path }: Change, richTexts: RichTexts): Place | undefined {
  const places = richTexts[kind === 'removed' ? 'removed' : 'other'];
  for (let end = places.size > 0 ? 0 : -1; end !== -1; end = path.indexOf('/', end + 1)) {
    const place = places.get(path.slice(0, end));
    if (place) return place;
  }
  return undefined;
}

function paragraphChanges({ old, value, path }: Place, field: string[]): ReadableChange[] {
  const [olds, news] = [paragraphsOf(old), paragraphsOf(value)];
  const [oldKeys, newKeys] = [olds.map(keyOf), news.map(keyOf)];
  const side = (pieces: Piece[] | undefined): Side | undefined => pieces && { pieces, rich: true };
  const oldIndexOf = new Map(oldKeys.map((key, index) => [key, index]));
  return diff(oldKeys, newKeys).changes.map((change) => {
    const to = placeNumber(change.path);
    const before = 'before' in change ? olds[oldIndexOf.get(change.before as string) as number] : undefined;
    const after = change.kind === 'removed' ? undefined : news[to - 1];
    return {
      kind: change.kind,
      path,
      field: [...field, `paragraph ${to}`],
      ...(change.kind === 'moved' && { move: { from: placeNumber(change.from), to } }),
      sides(): { before?: Side; after?: Side } {
        const marked = before && after ? markWords(before, after) : [before, after];
        return { before: side(marked[0]), after: side(marked[1]) };
      },
    };
  });
}

/** A paragraph as one string, which the diff pairs by its words. How its text is split into spans makes no difference. */
function keyOf(paragraph: Paragraph): string {
  let current = '';
  let key = '';
  for (const { text, marks = [] } of paragraph) {
    if (text !== '' && `${marks}` !== current) {
      current = `${marks}`;
      key += ` \0${current} `;
    }
    key += text;
  }
  return key;
}

function placeNumber(pointer: string): number {
  return Number(pointer.slice(pointer.lastIndexOf('/') + 1)) + 1;
}
