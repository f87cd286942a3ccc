import { childPointer } from '../json/pointer.js';
import type { JsonValue } from '../json/value.js';
import { diff } from './diff.js';
import {
  type Edits,
  editsOf,
  hasChanges,
  keptChildren,
  oldIndexes,
  rootPair,
  type ValuePair,
} from './trace.js';

export type PatchOperation =
  | { op: 'add' | 'replace'; path: string; value: JsonValue }
  | { op: 'remove'; path: string }
  | { op: 'move'; from: string; path: string };

/** Each move takes a pass over its array. If items times moves exceeds this, the whole array is replaced instead. */
const MAX_MOVE_COST = 5_000_000;

/** The RFC 6902 patch that turns one value into another. Each operation sees the result of the one before. */
export function jsonPatch(
  before: JsonValue,
  after: JsonValue,
  arrayKeys: readonly string[] = [],
): PatchOperation[] {
  const { changes } = diff(before, after, arrayKeys);
  if (changes[0]?.path === '') return [{ op: 'replace', path: '', value: after }];
  const patch: PatchOperation[] = [];

  const visit = (place: ValuePair): void => {
    const { old, value, path } = place;
    if (!hasChanges(place)) return;
    const edits = editsOf(place);
    if (Array.isArray(old) && old.length * edits.movedFrom.size > MAX_MOVE_COST) {
      patch.push({ op: 'replace', path, value });
      return;
    }
    for (const segment of [...edits.removed].reverse())
      patch.push({ op: 'remove', path: childPointer(path, segment) });
    if (Array.isArray(old)) pushMoves(patch, path, oldIndexes(old.length, edits), edits);
    for (const [segment, written] of edits.written) {
      patch.push({
        op: edits.added.has(segment) ? 'add' : 'replace',
        path: childPointer(path, segment),
        value: written,
      });
    }
    for (const child of keptChildren(place).values()) visit(child);
  };
  visit(rootPair(before, after, changes));
  return patch;
}

/** Puts each moved item straight after the item that precedes it in the new array. */
function pushMoves(
  patch: PatchOperation[],
  path: string,
  origins: (number | undefined)[],
  edits: Edits,
): void {
  if (edits.movedFrom.size === 0) return;
  const moved = new Set(edits.movedFrom.values());
  const wanted = origins.filter((old) => old !== undefined);
  const current = wanted.toSorted((a, b) => a - b);
  for (const [index, old] of wanted.entries()) {
    if (!moved.has(old)) continue;
    const from = current.indexOf(old);
    current.splice(from, 1);
    const to = index === 0 ? 0 : current.indexOf(wanted[index - 1] as number) + 1;
    current.splice(to, 0, old);
    if (from !== to) patch.push({ op: 'move', from: childPointer(path, from), path: childPointer(path, to) });
  }
}
