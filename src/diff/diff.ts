import { equal } from '../json/canonical.js';
import { childPointer } from '../json/pointer.js';
import { isContainer, isObject, type JsonObject, type JsonValue } from '../json/value.js';
import type { Change, Diff } from './change.js';
import { Comparison } from './comparison.js';
import { identify } from './identity.js';
import { pairItems, UNPAIRED } from './pair-items.js';

/** Each change stores its whole path, so many changes below a very long path are reported as one. */
const HUGE_PATH = { length: 4000, changes: 20 };
/** Once a diff's paths have come to `after` characters in all, a path of `length` counts as very long too. */
const LONG_PATH = { length: 200, after: 4_000_000 };

/**
 * The changes that turn one value into another. Undefined stands for no content at all, so a first version
 * adds its top-level fields. `arrayKeys` names the fields that identify the items of lists, in place of the guess.
 */
export function diff(
  before: JsonValue | undefined,
  after: JsonValue | undefined,
  arrayKeys: readonly string[] = [],
): Diff {
  const differ = new Differ(new Comparison(arrayKeys));
  if (before !== undefined && after !== undefined) differ.values(before, after, '', '');
  else if (isContainer(after)) differ.values(Array.isArray(after) ? [] : {}, after, '', '');
  else if (after !== undefined) differ.changes.push({ kind: 'added', path: '', after });
  else if (before !== undefined) differ.changes.push({ kind: 'removed', path: '', before });
  return { changes: differ.changes, coarse: differ.comparison.coarse };
}

class Differ {
  readonly changes: Change[] = [];
  private pathCharacters = 0;

  constructor(readonly comparison: Comparison) {}

  values(before: JsonValue, after: JsonValue, oldPath: string, path: string): void {
    const start = this.changes.length;
    if (isObject(before) && isObject(after)) this.objects(before, after, oldPath, path);
    else if (Array.isArray(before) && Array.isArray(after)) this.arrays(before, after, oldPath, path);
    else if (!equal(before, after)) this.add({ kind: 'changed', path, before, after });
    const { length } = this.pathCharacters > LONG_PATH.after ? LONG_PATH : HUGE_PATH;
    if (path.length > length && this.changes.length - start > HUGE_PATH.changes) {
      this.changes.splice(start, Number.POSITIVE_INFINITY, { kind: 'changed', path, before, after });
      this.comparison.coarse = true;
    }
  }

  private add(change: Change): void {
    this.changes.push(change);
    this.pathCharacters += change.path.length;
  }

  private objects(before: JsonObject, after: JsonObject, oldPath: string, path: string): void {
    for (const key of Object.keys(after)) {
      const value = after[key] as JsonValue;
      if (!Object.hasOwn(before, key)) {
        this.add({ kind: 'added', path: childPointer(path, key), after: value });
      } else if (before[key] !== value) {
        this.values(before[key] as JsonValue, value, childPointer(oldPath, key), childPointer(path, key));
      }
    }
    for (const key of Object.keys(before)) {
      if (Object.hasOwn(after, key)) continue;
      this.add({
        kind: 'removed',
        path: childPointer(oldPath, key),
        before: before[key] as JsonValue,
      });
    }
  }

  private arrays(before: JsonValue[], after: JsonValue[], oldPath: string, path: string): void {
    // Most edits leave both ends of an array alone.
    const shorter = Math.min(before.length, after.length);
    let head = 0;
    while (head < shorter && this.comparison.same(before[head], after[head])) head++;
    let tail = 0;
    while (tail < shorter - head && this.comparison.same(before.at(-1 - tail), after.at(-1 - tail))) tail++;
    const olds = before.slice(head, before.length - tail);
    const news = after.slice(head, after.length - tail);
    if (olds.length + news.length === 0) return;

    const identities = identify({ before, after, head, olds, news }, this.comparison);
    const { oldIndexOf, newIndexOf, unmoved } = pairItems(olds, news, identities, this.comparison);
    let nextOld = 0;
    // Reports the removed items up to the next unmoved item, which keeps the changes in reading order.
    const reportRemovals = (): void => {
      for (; nextOld < olds.length && !unmoved.has(newIndexOf[nextOld] as number); nextOld++) {
        if (newIndexOf[nextOld] !== UNPAIRED) continue;
        const removed = olds[nextOld] as JsonValue;
        this.add({ kind: 'removed', path: childPointer(oldPath, head + nextOld), before: removed });
      }
    };

    reportRemovals();
    for (let index = 0; index < news.length; index++) {
      const item = news[index] as JsonValue;
      const old = oldIndexOf[index] as number;
      if (old === UNPAIRED) {
        this.add({ kind: 'added', path: childPointer(path, head + index), after: item });
        continue;
      }
      if (!unmoved.has(index) || !this.comparison.same(olds[old], item)) {
        const [from, to] = [childPointer(oldPath, head + old), childPointer(path, head + index)];
        if (!unmoved.has(index)) this.add({ kind: 'moved', path: to, from });
        this.values(olds[old] as JsonValue, item, from, to);
      }
      if (unmoved.has(index)) {
        nextOld = old + 1;
        reportRemovals();
      }
    }
  }
}
