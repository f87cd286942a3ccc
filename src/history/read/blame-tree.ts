import type { TrackedType } from '../../catalog/catalog.js';
import type { Compared } from '../../diff/change.js';
import { hasChanges, keptChildren, rootPair, type ValuePair } from '../../diff/trace.js';
import { childPointer } from '../../json/pointer.js';
import { childOf, isContainer, type JsonValue, mapChildren } from '../../json/value.js';
import { Refusal } from '../../lib/refusal.js';
import { isIgnoredByPlugin } from '../ignored-changes.js';
import type { Version } from './content.js';

// A blame tree has the shape of some content, with each leaf replaced by the id of the version that set it. The id is
// negated where the value was only first seen in that version.

export interface LeafWithVersionId {
  path: string;
  value: JsonValue;
  id: number;
}

/** The id for a leaf that a baseline inherited from pruned versions. */
const UNKNOWN_VERSION = 0;
/** Each leaf's path repeats all the keys above it, so the paths can be far larger than the content. */
const MAX_PATH_MEGABYTES = 32;

/** The tree after one more version. */
export function applyVersion(tree: JsonValue, version: Version, type: TrackedType): JsonValue {
  const { id, baseline, priorId, before, data, between } = version;
  if (data === undefined) return tree;
  if (baseline) return uniformTree(data, UNKNOWN_VERSION);
  if (before === undefined) return uniformTree(data, id);
  let start = priorId === null ? uniformTree(before, -id) : tree;
  if (between) start = applyChanges(start, between, () => -id);
  // What a plugin hides may be another object's edit, such as the new name of a linked author.
  const hidden = version.changes.filter((change) => isIgnoredByPlugin(type, change, version));
  const paths = new Set(hidden.map(({ path }) => path));
  return applyChanges(start, version, (path) => (paths.size > 0 && paths.has(path) ? -id : id));
}

/** `idAt` gives the id for a value that was written at a path. */
function applyChanges(tree: JsonValue, compared: Compared, idAt: (path: string) => number): JsonValue {
  const { before = null, data = null, changes } = compared;
  if (changes[0]?.path === '') return uniformTree(data, idAt(''));
  const visit = (subtree: JsonValue, pair: ValuePair): JsonValue => {
    if (!hasChanges(pair)) return subtree;
    if (isLeaf(pair.value)) return idAt(pair.path);
    const kept = keptChildren(pair);
    return mapChildren(pair.value as JsonValue[], (child, segment) => {
      const next = kept.get(segment);
      return next
        ? visit(childOf(subtree, next.oldSegment) as JsonValue, next)
        : uniformTree(child, idAt(childPointer(pair.path, segment)));
    });
  };
  return visit(tree, rootPair(before, data, changes));
}

/** Walks content and its tree together. A Map by path would not do: V8 hashes very long strings by length alone. */
export function leavesWithVersionIds(data: JsonValue, tree: JsonValue | undefined): LeafWithVersionId[] {
  const leaves: LeafWithVersionId[] = [];
  let bytesLeft = MAX_PATH_MEGABYTES * 1024 * 1024;
  const visit = (value: JsonValue, subtree: JsonValue | undefined, path: string, bytes: number): void => {
    if (!isLeaf(value)) {
      for (const [key, child] of Object.entries(value as JsonValue[])) {
        const step = childPointer('', key);
        visit(child, childOf(subtree, key), path + step, bytes + Buffer.byteLength(step));
      }
      return;
    }
    bytesLeft -= bytes;
    if (bytesLeft < 0) {
      throw new Refusal(
        'too-large',
        `The paths of this object's fields come to more than ${MAX_PATH_MEGABYTES} MB, which is the limit for blame. Read its versions instead.`,
      );
    }
    leaves.push({ path, value, id: typeof subtree === 'number' ? subtree : UNKNOWN_VERSION });
  };
  visit(data, tree, '', 0);
  return leaves;
}

/** The tree for a value all of whose leaves were set by one version. */
function uniformTree(value: JsonValue, id: number): JsonValue {
  return isContainer(value) && !isLeaf(value) ? mapChildren(value, (child) => uniformTree(child, id)) : id;
}

function isLeaf(value: JsonValue): boolean {
  return !isContainer(value) || Object.keys(value).length === 0;
}
