import { hash } from 'node:crypto';
import type { Change, Compared } from '../../diff/change.js';
import { canonical } from '../../json/canonical.js';
import { leavesOf } from '../../json/pointer.js';
import { isContainer, type JsonScalar, type JsonValue } from '../../json/value.js';
import type { Term } from './terms.js';

/** So that one huge object cannot hold up the other writers, a version is indexed by this many paths at most. */
export const MAX_INDEXED_PATHS = 5000;
const MAX_INDEXED_PATH_LENGTH = 2000;

/**
 * Why a path is indexed for a version. A removal's path points into the old value, so the same version can also
 * have an edit at that path. The last two are not its editor's doing: a `missed` change came before the version, and a
 * `found` value is in the first content of an object that already existed.
 */
export const ROLE = { initial: 0, edit: 1, removal: 2, missed: 3, found: 4 } as const;

/** The roles of a first version's content, which count as no edits. */
export const FIRST_ROLES: readonly number[] = [ROLE.initial, ROLE.found];

/** What the index needs to know of a version. */
export interface IndexedVersion {
  id: number;
  typeId: number;
  changeDate: number;
  action: string;
  changedBy: string | null;
  labels: Readonly<Record<string, JsonScalar>>;
  keys: Readonly<Record<string, JsonScalar>> | null;
}

export interface IndexEntry {
  path: string;
  role: number;
  oldDigest: number | null;
  newDigest: number | null;
}

/** 48 bits, signed, which SQLite stores in six bytes. */
export function valueDigest(value: JsonValue): number {
  return Number.parseInt(hash('sha256', canonical(value)).slice(0, 12), 16) - 2 ** 47;
}

/** What the change index holds for a version: each change, down to the leaves of what was added or removed. */
export function indexEntries({ before, changes }: Compared, missed: Compared | undefined): IndexEntry[] {
  const own = entriesOf(changes, before === undefined ? ROLE.initial : ROLE.edit);
  if (!missed) return own;
  // One row a path, so a removal gives way to an edit there.
  const byRole = entriesOf(missed.changes, ROLE.edit).sort((a, b) => b.role - a.role);
  const byPath = new Map(byRole.map((entry) => [entry.path, { ...entry, role: ROLE.missed }]));
  return [...own, ...byPath.values()].slice(0, MAX_INDEXED_PATHS);
}

function entriesOf(changes: readonly Change[], writeRole: number): IndexEntry[] {
  const entries = new Map<string, IndexEntry>();
  const put = (path: string, role: number, before?: JsonValue, after?: JsonValue): void => {
    const key = `${role}${path}`;
    if (path.length > MAX_INDEXED_PATH_LENGTH || entries.size >= MAX_INDEXED_PATHS) return;
    const oldDigest = before === undefined ? null : valueDigest(before);
    const newDigest = after === undefined ? null : valueDigest(after);
    // A move has no values, and gives way to an edit of the same item.
    if (!entries.has(key) || newDigest !== null) entries.set(key, { path, role, oldDigest, newDigest });
  };

  // Single values come first, so that a huge addition does not crowd out the edits beside it.
  const trees: { path: string; tree: JsonValue; role: number }[] = [];
  for (const change of changes) {
    const before = 'before' in change ? change.before : undefined;
    const after = 'after' in change ? change.after : undefined;
    if (hasLeaves(before)) trees.push({ path: change.path, tree: before, role: ROLE.removal });
    if (hasLeaves(after)) trees.push({ path: change.path, tree: after, role: writeRole });
    if (change.kind === 'changed' || !hasLeaves(before ?? after)) {
      put(change.path, change.kind === 'removed' ? ROLE.removal : writeRole, before, after);
    }
  }
  for (const { path: root, tree, role } of trees) {
    let room = MAX_INDEXED_PATHS - entries.size;
    if (room <= 0) break;
    for (const [path, leaf] of leavesOf(tree, root)) {
      if (room === 0) break;
      room--;
      if (role === ROLE.removal) put(path, role, leaf);
      else put(path, role, undefined, leaf);
    }
  }
  return [...entries.values()];
}

/** The labels, keys and editor that a version can be found by. */
export function tagsOf({ labels, keys, changedBy }: IndexedVersion): Term[] {
  const tags: Term[] = changedBy === null ? [] : [{ kind: 'editor', name: '', value: changedBy }];
  for (const [name, value] of Object.entries(labels))
    tags.push({ kind: 'label', name, value: String(value) });
  for (const [name, value] of Object.entries(keys ?? {}))
    tags.push({ kind: 'key', name, value: String(value) });
  return tags;
}

function hasLeaves(value: JsonValue | undefined): value is JsonValue & object {
  return isContainer(value) && (Array.isArray(value) ? value : Object.keys(value)).length > 0;
}
