import type { TrackedType } from '../catalog/catalog.js';
import type { Change } from '../diff/change.js';
import { diff } from '../diff/diff.js';
import { segmentsOf, valueAt } from '../json/pointer.js';
import { childOf, dig, isContainer, isObject, type JsonValue, mapChildren, setChild } from '../json/value.js';
import type { ChronicleEvent } from '../plugins/plugin.js';
import { visibleChanges } from './ignored-changes.js';
import { isMarker } from './redaction.js';
import { type Coverage, OTHER_FIELDS } from './tables/coverage.js';

// Puts together what an event told and what was known before it. The result depends on nothing else, so doing it again
// after a late event gives the history that arrival in order would have given.

/** What an event says of its object. */
export interface Told
  extends Pick<ChronicleEvent, 'changeDate' | 'partial' | 'unknown' | 'previous' | 'previousIsPartial'>,
    Partial<Record<'action', string | undefined>> {
  data: JsonValue;
}

/** A version's content, with the pointers to what it lacks only because no event has told it. */
export interface Known {
  data: JsonValue;
  missing: readonly string[];
  changeDate?: number | undefined;
}

/** Events that tell of one change are dated this close together. */
const RETOLD_WITHIN = 2 * 60_000;

export interface Reconciled {
  data: JsonValue;
  /** What the version's changes are measured against, if that is not the prior content. */
  before: JsonValue | undefined;
  coverage: Coverage;
}

/** A version's content, as the next version is reconciled with it. */
export function knownOf(
  data: JsonValue,
  { coverage, changeDate }: { coverage: Coverage; changeDate: number },
): Known {
  return { data, missing: coverage.missing ?? [], changeDate };
}

/** Whether an event tells all of its object. Only then can a schema judge it. */
export function isWhole({ partial, unknown }: Pick<Told, 'partial' | 'unknown'>): boolean {
  return !partial && !unknown?.length;
}

export function reconcile(told: Told, prior: Known | undefined, type: TrackedType): Reconciled {
  const { partial = false, unknown = [] } = told;
  // An id can be used again after a delete, and the new object inherits nothing.
  const isNew = told.action === 'create';
  const earlier = isNew ? undefined : prior;
  const data = complete(told.data, partial, unknown, earlier?.data);
  const missing = missingFrom(data, told, earlier);
  const coverage: Coverage = {
    ...(partial && { fields: Object.keys(told.data as object) }),
    ...(unknown.length > 0 && { unknown: [...unknown] }),
    ...(missing.length > 0 && { missing }),
  };
  if (isNew) return { data, before: undefined, coverage };

  // A whole event does not say that it set a value that was missing. A partial one has only what was set.
  const untouched = partial ? {} : data;
  let previous: JsonValue | undefined;
  if (told.previous !== undefined) {
    const isPartial = partial || told.previousIsPartial === true;
    coverage.previous = isPartial ? Object.keys(told.previous ?? {}) : true;
    previous = complete(told.previous, isPartial, unknown, prior ? filled(prior, untouched) : untouched);
  }

  let before = previous;
  if (prior) {
    const known = filled(prior, previous === undefined ? untouched : previous);
    const missed = previous === undefined ? undefined : stateAfterGap(known, previous, type);
    const isRetold = (): boolean =>
      type.plugin?.retellsChanges === true &&
      (told.changeDate ?? Infinity) - (prior.changeDate ?? 0) <= RETOLD_WITHIN &&
      looksSame(known, data, type);
    if (missed !== undefined && !isRetold()) coverage.gap = true;
    before = missed !== undefined ? missed : known === prior.data ? undefined : known;
  }
  if (before !== undefined) coverage.hasBefore = true;
  return { data, before, coverage };
}

/** What a stored version's event told. `before` is the state that its changes are measured against. */
export function toldBy(
  { action, changeDate, coverage }: { action: string; changeDate: number; coverage: Coverage },
  data: JsonValue,
  before: JsonValue | undefined,
): Told {
  const { fields, unknown, previous } = coverage;
  return {
    action,
    changeDate,
    data: fields ? pickFields(data, fields) : data,
    partial: fields !== undefined,
    unknown,
    previous: previous === true ? before : previous && pickFields(before, previous),
    previousIsPartial: Array.isArray(previous),
  };
}

export function pickFields(value: JsonValue | undefined, fields: readonly string[]): JsonValue {
  const entries = fields.map((field) => [field, childOf(value, field)]);
  return Object.fromEntries(entries.filter(([, child]) => child !== undefined));
}

/** Whether two states differ in nothing that their type shows. */
export function looksSame(
  before: JsonValue | undefined,
  data: JsonValue | undefined,
  type: TrackedType,
): boolean {
  if (before === undefined || data === undefined) return false;
  return visibleChanges({ before, data, ...diff(before, data, type.arrayKeys) }, type).length === 0;
}

/** A state with what it does not know taken from an earlier one, or else left out. */
function complete(
  state: JsonValue,
  isPartial: boolean,
  unknown: readonly string[],
  earlier: JsonValue | undefined,
): JsonValue {
  const merged = isPartial && isObject(state) && isObject(earlier) ? { ...earlier, ...state } : state;
  return withValues(
    merged,
    unknown.map((pointer) => [pointer, valueAt(earlier, pointer)]),
  );
}

function missingFrom(
  data: JsonValue,
  { partial, unknown = [], data: sent }: Told,
  earlier: Known | undefined,
): string[] {
  const inherited = partial ? (earlier?.missing ?? [OTHER_FIELDS]) : [];
  const isUntouched = (pointer: string): boolean =>
    pointer === OTHER_FIELDS || childOf(sent, segmentsOf(pointer)[0] as string) === undefined;
  const absent = unknown.filter((pointer) => valueAt(data, pointer) === undefined);
  return [...new Set([...inherited.filter(isUntouched), ...absent])];
}

/** Known content with its missing values taken from another state. It is the same value if none is found there. */
function filled({ data, missing }: Known, from: JsonValue): JsonValue {
  const lacksFields =
    missing.includes(OTHER_FIELDS) &&
    isObject(data) &&
    isObject(from) &&
    Object.keys(from).some((field) => !Object.hasOwn(data, field));
  const values = missing
    .filter((pointer) => pointer !== OTHER_FIELDS)
    .map((pointer): Assignment => [pointer, valueAt(from, pointer)]);
  return withValues(
    lacksFields ? { ...from, ...data } : data,
    values.filter(([, value]) => value !== undefined),
  );
}

/** The sender's previous state, if it shows that a change was missed. */
function stateAfterGap(known: JsonValue, previous: JsonValue, type: TrackedType): JsonValue | undefined {
  const { changes } = diff(known, previous, type.arrayKeys);
  // A value that is masked on one side only cannot be compared, and an erased one must not come back.
  const isHalfMasked = (change: Change): boolean =>
    change.kind === 'changed' && isMarker(change.before) !== isMarker(change.after);
  if (visibleChanges({ before: known, data: previous, changes }, type).every(isHalfMasked)) return undefined;
  const erased = changes.flatMap((change): Assignment[] =>
    change.kind === 'changed' && isHalfMasked(change) && isMarker(change.before)
      ? [[change.path, change.before]]
      : [],
  );
  return withValues(previous, erased);
}

type Assignment = readonly [pointer: string, value: JsonValue | undefined];

/** A copy with some values set, or removed where they are undefined. A list never gains or loses an item. */
function withValues(root: JsonValue, values: readonly Assignment[]): JsonValue {
  if (values.length === 0) return root;
  const copy = (value: JsonValue): JsonValue => (isContainer(value) ? mapChildren(value, copy) : value);
  const result = copy(root);
  for (const [pointer, value] of values) {
    const segments = segmentsOf(pointer);
    const key = segments.pop() ?? '';
    const parent = dig(result, ...segments);
    if (isObject(parent) && value === undefined) delete parent[key];
    else if (
      value !== undefined &&
      isContainer(parent) &&
      (isObject(parent) || childOf(parent, key) !== undefined)
    )
      setChild(parent, key, copy(value));
  }
  return result;
}
