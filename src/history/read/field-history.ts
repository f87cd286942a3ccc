import type { Compared } from '../../diff/change.js';
import { oldPathOf } from '../../diff/trace.js';
import { equal } from '../../json/canonical.js';
import { valueAt } from '../../json/pointer.js';
import type { JsonValue } from '../../json/value.js';
import type { ObjectInfo } from '../tables/objects.js';
import type { VersionInfo } from '../tables/versions.js';
import type { Version } from './content.js';
import type { Reader } from './reader.js';

/** A version in which a field's value changed. */
export interface FieldChange {
  version: VersionInfo;
  /** The change came before the version, by somebody unknown. */
  isEarlier: boolean;
  /** Where the field was in that version. */
  path: string;
  before: JsonValue | undefined;
  after: JsonValue | undefined;
}

export interface FieldHistory {
  /** Newest first. */
  changes: FieldChange[];
  /** Where to go on from, if the walk stopped before the field's beginning. */
  rest?: { number: number; path: string };
}

const MAX_CHANGES = 50;
const MAX_VERSIONS = 1000;
const PAGE_SIZE = 100;
const MAX_MILLISECONDS = 1000;

/** Walks back from a version, following the field at `start` through the moves of the arrays that it is in. */
export async function fieldHistory(
  reader: Reader,
  object: ObjectInfo,
  from: VersionInfo,
  start: string,
): Promise<FieldHistory> {
  const changes: FieldChange[] = [];
  const deadline = performance.now() + MAX_MILLISECONDS;
  let path = start;
  let walked = 0;
  // Just past `from`, so that it is included.
  let before: Buffer = Buffer.concat([from.position, Buffer.of(0)]);
  for (;;) {
    const page = await reader.versions(object, { order: 'desc', limit: PAGE_SIZE, before });
    for (const version of page.items) {
      const outOfTime = walked > 0 && performance.now() > deadline;
      if (changes.length >= MAX_CHANGES || walked === MAX_VERSIONS || outOfTime) {
        return { changes, rest: { number: version.number, path } };
      }
      walked++;
      for (const step of stepsBack(version)) {
        const oldPath = oldPathOf(step.before, step.changes, path);
        const old = oldPath === undefined ? undefined : valueAt(step.before, oldPath);
        const value = valueAt(step.data, path);
        // Without a gap, the sender's old value differs from the stored one only where it retells a change.
        const isRetold = step !== version && !version.coverage.gap && old !== undefined;
        if (!equal(old, value) && !isRetold)
          changes.push({ version, isEarlier: step !== version, path, before: old, after: value });
        if (oldPath === undefined) return { changes };
        path = oldPath;
      }
      before = version.position;
    }
    if (!page.more) return { changes };
  }
}

/** A version's own changes, and then those that lead to the state before it. */
function stepsBack(version: Version): Compared[] {
  if (!version.coverage.hasBefore) return [version];
  return [version, version.between ?? { before: undefined, data: version.before, changes: [] }];
}
