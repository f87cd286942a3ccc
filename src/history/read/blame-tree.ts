import { ChangeIndex, type ValuePair } from '../../diff/trace.js';
import { childPointer } from '../../json/pointer.js';
import { childOf, isContainer, type JsonValue, mapChildren } from '../../json/value.js';
import { Refusal } from '../../lib/refusal.js';
import type { Version } from './content.js';

// A blame tree has the shape of some content, with each leaf replaced by the id of the version that set it.

export interface StampedLeaf {
  path: string;
  value: JsonValue;
  id: number;
}

/** Stands in the tree for a leaf that a baseline inherited. */
const NOBODY = 0;
/** Each leaf's path repeats all the keys above it, so the paths can be far larger than the content. */
const MAX_PATH_MEGABYTES = 32;

/** The tree after one more version. */
export function carry(tree: JsonValue, { id, baseline, before, data, changes }: Version): JsonValue {
  if (data === undefined) return tree;
  if (baseline) return stamp(data, NOBODY);
  if (before === undefined || changes[0]?.path === '') return stamp(data, id);
  const trace = new ChangeIndex(changes);
  const visit = (stamps: JsonValue, place: ValuePair): JsonValue => {
    if (!trace.touches(place.oldPath, place.path)) return stamps;
    if (isLeaf(place.value)) return id;
    const keptChildren = trace.keptChildren(place);
    return mapChildren(place.value as JsonValue[], (child, segment) => {
      const next = keptChildren.get(segment);
      return next ? visit(childOf(stamps, next.oldSegment) as JsonValue, next) : stamp(child, id);
    });
  };
  return visit(tree, { old: before, value: data, oldPath: '', path: '' });
}

/** Walks content and its tree together. A Map by path would not do: V8 hashes very long strings by length alone. */
export function stampedLeaves(data: JsonValue, tree: JsonValue | undefined): StampedLeaf[] {
  const leaves: StampedLeaf[] = [];
  let room = MAX_PATH_MEGABYTES * 1024 * 1024;
  const visit = (value: JsonValue, stamps: JsonValue | undefined, path: string, bytes: number): void => {
    if (!isLeaf(value)) {
      for (const [key, child] of Object.entries(value as JsonValue[])) {
        const step = childPointer('', key);
        visit(child, childOf(stamps, key), path + step, bytes + Buffer.byteLength(step));
      }
      return;
    }
    room -= bytes;
    if (room < 0) {
      throw new Refusal(
        'too-large',
        `The paths of this object's fields come to more than ${MAX_PATH_MEGABYTES} MB, which is the limit for blame. Read its versions instead.`,
      );
    }
    leaves.push({ path, value, id: typeof stamps === 'number' ? stamps : NOBODY });
  };
  visit(data, tree, '', 0);
  return leaves;
}

function stamp(value: JsonValue, id: number): JsonValue {
  return isContainer(value) && !isLeaf(value) ? mapChildren(value, (child) => stamp(child, id)) : id;
}

function isLeaf(value: JsonValue): boolean {
  return !isContainer(value) || Object.keys(value).length === 0;
}
