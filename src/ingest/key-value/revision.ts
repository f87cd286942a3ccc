import type { Change } from '../../diff/change.js';
import type { Version } from '../../history/read/content.js';
import { segmentsOf } from '../../json/pointer.js';
import { childOf, isObject, type JsonObject, type JsonValue, setChild } from '../../json/value.js';

/** A version in the format of SCDS: by top-level fields, in epoch seconds, with null for an empty group. */
export interface Revision {
  version: number;
  time: number;
  additions: JsonObject | null;
  removals: JsonObject | null;
  changes: JsonObject | null;
  deleted?: true | undefined;
  baseline?: true | undefined;
}

/** A key's value at one version, in the format of SCDS. */
export interface State {
  key: string;
  value: JsonValue;
  version: number;
  time: number;
  deleted?: true | undefined;
}

type Compared = Pick<Version, 'number' | 'changeDate' | 'before' | 'data' | 'changes'> &
  Partial<Pick<Version, 'action' | 'baseline'>>;

export function revisionOf(version: Compared): Revision {
  const groups: Pick<Revision, 'additions' | 'removals' | 'changes'> = {
    additions: null,
    removals: null,
    changes: null,
  };
  const addTo = (group: keyof typeof groups, name: string, value: JsonValue): void => {
    groups[group] ??= {};
    setChild(groups[group], name, value);
  };
  for (const [name, before, after] of changedFields(version.before, version.data, version.changes)) {
    if (before === undefined) addTo('additions', name, after as JsonValue);
    else if (after === undefined) addTo('removals', name, before);
    else addTo('changes', name, { before, after });
  }
  return {
    version: version.number,
    time: secondsOf(version.changeDate),
    ...groups,
    deleted: version.action === 'delete' || undefined,
    baseline: version.baseline || undefined,
  };
}

export function stateOf(key: string, version: Version): State {
  return {
    key,
    value: version.data ?? null,
    version: version.number,
    time: secondsOf(version.changeDate),
    deleted: version.action === 'delete' || undefined,
  };
}

/** A value that is no object has no fields, so it counts as one field with an empty name. */
function changedFields(
  before: JsonValue | undefined,
  after: JsonValue | undefined,
  changes: readonly Change[],
): [string, JsonValue | undefined, JsonValue | undefined][] {
  if (changes.length === 0) return [];
  if (!isObject(after) || !(before === undefined || isObject(before))) return [['', before, after]];
  const names = new Set(changes.map((change) => segmentsOf(change.path)[0] as string));
  return [...names].map((name) => [name, childOf(before, name), childOf(after, name)]);
}

function secondsOf(time: number): number {
  return Math.floor(time / 1000);
}
