import type { TrackedType } from '../../catalog/catalog.js';
import { toJsonBytes } from '../../db/bytes.js';
import type { Change } from '../../diff/change.js';
import type { JsonValue } from '../../json/value.js';
import { type IndexEntry, indexEntries } from '../../search/index/entries.js';
import { visibleChanges } from '../ignored-changes.js';
import { compareStates } from '../read/content.js';
import { type Known, type Reconciled, reconcile, type Told } from '../reconcile.js';
import { missingOf } from '../tables/objects.js';
import { type Packed, packSnapshot } from '../tables/snapshot-codec.js';
import { contentOf, type ObjectState } from './write-cache.js';

/** An event that has content, with that content serialised. */
export type EventContent = Told & { json: Buffer };

/** A version's content, ready to be stored. */
export interface PreparedContent extends Reconciled {
  json: Buffer;
}

/**
 * The costly part of storing an object's newest content: its diff, snapshot and index entries. It is computed on
 * arrival, while the previous group commits, and again under the write lock only if the object has changed since.
 */
export interface PreparedDiff {
  from: Pick<ObjectState, 'json' | 'base'>;
  content: PreparedContent;
  packed: Packed;
  /** Without those that the type ignores. */
  changes: Change[];
  entries: IndexEntry[];
}

export function prepareContent(
  type: TrackedType,
  event: EventContent,
  prior: Known | undefined,
): PreparedContent {
  const { data, before, coverage } = reconcile(event, prior, type);
  return { data, before, coverage, json: data === event.data ? event.json : toJsonBytes(data) };
}

export function prepareDiff(
  type: TrackedType,
  state: ObjectState,
  event: EventContent,
  precomputed?: PreparedDiff,
): PreparedDiff {
  if (precomputed && precomputed.from.json === state.json && precomputed.from.base === state.base)
    return precomputed;
  const earlier: JsonValue | undefined = contentOf(state);
  const missing = missingOf(state.row);
  const content = prepareContent(
    type,
    event,
    earlier === undefined ? undefined : { data: earlier, missing, changeDate: state.row.head_date },
  );
  const compared = compareStates(earlier, content.before, content.data, type.arrayKeys);
  return {
    from: { json: state.json, base: state.base },
    content,
    packed: packSnapshot(content.json, state.base),
    changes: visibleChanges(compared, type),
    entries: indexEntries(compared, content.coverage.gap && compared.between),
  };
}
