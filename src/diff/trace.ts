import { childPointer, segmentsOf } from '../json/pointer.js';
import { childOf, isArrayIndex, type JsonValue } from '../json/value.js';
import type { Change } from './change.js';

/** What a diff did to the members or items of one container. */
export interface Edits {
  /** By key or index in the new value. */
  written: Map<string, JsonValue>;
  added: Set<string>;
  movedFrom: Map<string, number>;
  /** By key or index in the old value. */
  removed: Set<string>;
}

/** A member or item as it was (`old`, at `oldPath`) and as it is (`value`, at `path`). */
export interface ValuePair {
  old: JsonValue;
  value: JsonValue;
  oldPath: string;
  path: string;
}

/** Follows places in a new value back to the old one, through the changes between the two. */
export class ChangeIndex {
  private readonly byNewParent = new Map<string, Change[]>();
  private readonly byOldParent = new Map<string, Change[]>();
  /** The new paths that have a change below them, and the old paths that have a removal below them. */
  private readonly aboveNew = new Set<string>();
  private readonly aboveOld = new Set<string>();

  constructor(changes: readonly Change[]) {
    for (const change of changes) {
      if (change.path === '') continue;
      const removal = change.kind === 'removed';
      const byParent = removal ? this.byOldParent : this.byNewParent;
      const above = removal ? this.aboveOld : this.aboveNew;
      const parent = parentOf(change.path);
      const siblings = byParent.get(parent);
      if (siblings) siblings.push(change);
      else byParent.set(parent, [change]);
      for (let path = parent; !above.has(path); path = parentOf(path)) above.add(path);
    }
  }

  /** Whether anything differs inside the container that was at `oldPath` and is at `path`. */
  touches(oldPath: string, path: string): boolean {
    return this.aboveOld.has(oldPath) || this.aboveNew.has(path);
  }

  editsOf(oldPath: string, path: string): Edits {
    const edits: Edits = { written: new Map(), added: new Set(), movedFrom: new Map(), removed: new Set() };
    for (const change of this.byOldParent.get(oldPath) ?? []) edits.removed.add(lastSegment(change.path));
    for (const change of this.byNewParent.get(path) ?? []) {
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
  keptChildren(place: ValuePair): Map<string, ValuePair & { oldSegment: string }> {
    const edits = this.editsOf(place.oldPath, place.path);
    const origins = Array.isArray(place.old) ? oldIndexes(place.old.length, edits) : undefined;
    const children = new Map<string, ValuePair & { oldSegment: string }>();
    for (const segment of Object.keys(place.value as object)) {
      if (edits.written.has(segment)) continue;
      const oldSegment = origins ? String(origins[Number(segment)]) : segment;
      children.set(segment, {
        oldSegment,
        old: childOf(place.old, oldSegment) as JsonValue,
        value: childOf(place.value, segment) as JsonValue,
        oldPath: childPointer(place.oldPath, oldSegment),
        path: childPointer(place.path, segment),
      });
    }
    return children;
  }
}

/** The path in the old value of what `pointer` names in the new value. Undefined for an added array item. */
export function oldPathOf(
  before: JsonValue | undefined,
  changes: readonly Change[],
  pointer: string,
): string | undefined {
  const trace = new ChangeIndex(changes);
  let old = before;
  let oldPath = '';
  let path = '';
  for (const segment of segmentsOf(pointer)) {
    const mayHaveMoved = Array.isArray(old) && isArrayIndex(segment) && trace.touches(oldPath, path);
    const origin = mayHaveMoved
      ? oldIndexes((old as JsonValue[]).length, trace.editsOf(oldPath, path))[Number(segment)]
      : segment;
    if (origin === undefined) return undefined;
    old = childOf(old, String(origin));
    oldPath = childPointer(oldPath, origin);
    path = childPointer(path, segment);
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

function parentOf(pointer: string): string {
  return pointer.slice(0, Math.max(pointer.lastIndexOf('/'), 0));
}

function lastSegment(pointer: string): string {
  return segmentsOf(pointer.slice(pointer.lastIndexOf('/')))[0] as string;
}
