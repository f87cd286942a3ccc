import { childPointer, segmentsOf } from '../json/pointer.js';
import { childOf, isArrayIndex, type JsonValue } from '../json/value.js';
import type { Change } from './change.js';

// Follows places in a new value back to the old one, through the changes between the two.

/** What a diff did to the members or items of one container. */
export interface Edits {
  /** By key or index in the new value. */
  written: Map<string, JsonValue>;
  added: Set<string>;
  movedFrom: Map<string, number>;
  /** By key or index in the old value. */
  removed: Set<string>;
}

/**
 * The changes inside a container, arranged as its content is. A Map by path would not do: each look-up would read
 * all the keys above.
 */
interface ChangeTree {
  /** The changes to its own members or items. */
  own: Change[];
  children: Map<string, ChangeTree>;
}

/** A member or item as it was (`old`) and as it is (`value`, at `path`). */
export interface ValuePair {
  old: JsonValue;
  value: JsonValue;
  path: string;
  /** The removals inside it, if any. They are kept apart, since their paths point into the old value. */
  removals: ChangeTree | undefined;
  others: ChangeTree | undefined;
}

/** The pair for two whole values. */
export function rootPair(old: JsonValue, value: JsonValue, changes: readonly Change[]): ValuePair {
  const inside = changes.filter(({ path }) => path !== '');
  const removals = treeOf(inside.filter(({ kind }) => kind === 'removed'));
  const others = treeOf(inside.filter(({ kind }) => kind !== 'removed'));
  return { old, value, path: '', removals, others };
}

/** Whether anything differs inside a pair. */
export function hasChanges({ removals, others }: Pick<ValuePair, 'removals' | 'others'>): boolean {
  return removals !== undefined || others !== undefined;
}

/** All the changes inside a pair, at any depth and in no particular order. */
export function changesInside({ removals, others }: ValuePair): Change[] {
  const trees = [removals, others].filter((tree) => tree !== undefined);
  for (const tree of trees) for (const child of tree.children.values()) trees.push(child);
  return trees.flatMap((tree) => tree.own);
}

export function editsOf({ removals, others }: Pick<ValuePair, 'removals' | 'others'>): Edits {
  const edits: Edits = { written: new Map(), added: new Set(), movedFrom: new Map(), removed: new Set() };
  for (const change of removals?.own ?? []) edits.removed.add(lastSegment(change.path));
  for (const change of others?.own ?? []) {
    const segment = lastSegment(change.path);
    if (change.kind === 'moved') edits.movedFrom.set(segment, Number(lastSegment(change.from)));
    if (change.kind === 'added') edits.added.add(segment);
    if (change.kind === 'added' || change.kind === 'changed') edits.written.set(segment, change.after);
  }
  return edits;
}

/**
 * The members or items of `place` that the old value had too, by new key or index. Added and replaced ones are
 * left out.
 */
export function keptChildren(place: ValuePair): Map<string, ValuePair & { oldSegment: string }> {
  const edits = editsOf(place);
  const origins = Array.isArray(place.old) ? oldIndexes(place.old.length, edits) : undefined;
  const children = new Map<string, ValuePair & { oldSegment: string }>();
  for (const segment of Object.keys(place.value as object)) {
    if (edits.written.has(segment)) continue;
    const oldSegment = origins ? String(origins[Number(segment)]) : segment;
    children.set(segment, {
      oldSegment,
      old: childOf(place.old, oldSegment) as JsonValue,
      value: childOf(place.value, segment) as JsonValue,
      path: childPointer(place.path, segment),
      removals: place.removals?.children.get(oldSegment),
      others: place.others?.children.get(segment),
    });
  }
  return children;
}

/** The path in the old value of what `pointer` names in the new value. Undefined for an added array item. */
export function oldPathOf(
  before: JsonValue | undefined,
  changes: readonly Change[],
  pointer: string,
): string | undefined {
  let { removals, others } = rootPair(null, null, changes);
  let old = before;
  let oldPath = '';
  for (const segment of segmentsOf(pointer)) {
    const mayHaveMoved = Array.isArray(old) && isArrayIndex(segment) && hasChanges({ removals, others });
    const origin = mayHaveMoved
      ? oldIndexes((old as JsonValue[]).length, editsOf({ removals, others }))[Number(segment)]
      : segment;
    if (origin === undefined) return undefined;
    old = childOf(old, String(origin));
    oldPath = childPointer(oldPath, origin);
    removals = removals?.children.get(String(origin));
    others = others?.children.get(segment);
  }
  return oldPath;
}

/** For each item of an edited array, its index in the old array. An added item has none. */
export function oldIndexes(oldLength: number, { added, movedFrom, removed }: Edits): (number | undefined)[] {
  const moved = new Set(movedFrom.values());
  let next = 0;
  return Array.from({ length: oldLength + added.size - removed.size }, (_, index) => {
    if (added.has(String(index))) return undefined;
    if (movedFrom.has(String(index))) return movedFrom.get(String(index));
    while (moved.has(next) || removed.has(String(next))) next++;
    return next++;
  });
}

function treeOf(changes: readonly Change[]): ChangeTree | undefined {
  if (changes.length === 0) return undefined;
  const root: ChangeTree = { own: [], children: new Map() };
  for (const change of changes) {
    let tree = root;
    for (const segment of segmentsOf(change.path).slice(0, -1)) {
      if (!tree.children.has(segment)) tree.children.set(segment, { own: [], children: new Map() });
      tree = tree.children.get(segment) as ChangeTree;
    }
    tree.own.push(change);
  }
  return root;
}

function lastSegment(pointer: string): string {
  return segmentsOf(pointer.slice(pointer.lastIndexOf('/')))[0] as string;
}
