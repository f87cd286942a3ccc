import type { Change } from '../../diff/change.js';
import { diff } from '../../diff/diff.js';
import type { JsonValue } from '../../json/value.js';
import { type IndexEntry, indexEntries } from '../../search/index/entries.js';
import { type Packed, packSnapshot } from '../tables/snapshot-codec.js';
import { contentOf, type ObjectState } from './write-cache.js';

/**
 * The costly part of storing new content: its diff, snapshot and index entries. It is computed on arrival, while
 * the previous group commits, and again under the write lock only if the object has changed since.
 */
export interface PreparedDiff {
  from: Pick<ObjectState, 'json' | 'base'>;
  packed: Packed;
  changes: Change[];
  entries: IndexEntry[];
}

export function prepareDiff(
  state: ObjectState,
  data: JsonValue,
  json: Buffer,
  precomputed?: PreparedDiff,
): PreparedDiff {
  if (precomputed && precomputed.from.json === state.json && precomputed.from.base === state.base)
    return precomputed;
  const { changes } = diff(contentOf(state), data);
  return {
    from: { json: state.json, base: state.base },
    packed: packSnapshot(json, state.base),
    changes,
    entries: indexEntries(changes, state.json === undefined),
  };
}
