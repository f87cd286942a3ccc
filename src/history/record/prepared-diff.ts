import type { Change } from '../../diff/change.js';
import { diff } from '../../diff/diff.js';
import type { JsonValue } from '../../json/value.js';
import { type IndexEntry, indexEntries } from '../../search/index/entries.js';
import { type Packed, packSnapshot } from '../tables/snapshot-codec.js';
import { contentOf, type ObjectState } from './write-cache.js';

/**
 * The costly part of making some content an object's newest. It is worked out on arrival, while the database is
 * busy with the group before, and again under the lock only if the object has changed since.
 */
export interface Step {
  from: Pick<ObjectState, 'json' | 'base'>;
  packed: Packed;
  changes: Change[];
  entries: IndexEntry[];
}

export function stepFrom(state: ObjectState, data: JsonValue, json: Buffer, foreseen?: Step): Step {
  if (foreseen && foreseen.from.json === state.json && foreseen.from.base === state.base) return foreseen;
  const { changes } = diff(contentOf(state), data);
  return {
    from: { json: state.json, base: state.base },
    packed: packSnapshot(json, state.base),
    changes,
    entries: indexEntries(changes, state.json === undefined),
  };
}
