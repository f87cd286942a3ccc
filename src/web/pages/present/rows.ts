import type { TrackedType } from '../../../catalog/catalog.js';
import { type Compared, type ReadableChange, readableChanges } from '../../../diff/readable.js';
import type { Version } from '../../../history/read/content.js';
import type { VersionInfo } from '../../../history/tables/versions.js';
import { stringifyJson } from '../../../json/exact-json.js';
import { childPointer } from '../../../json/pointer.js';
import { isContainer, type JsonValue } from '../../../json/value.js';
import { shorten } from '../../../lib/text.js';
import { ROOM, type Room, type Shown, showSide, showValue } from './value.js';

/** One line of a side-by-side comparison. */
interface Row extends Pick<ReadableChange, 'kind' | 'path' | 'field' | 'move'> {
  before: Shown | undefined;
  after: Shown | undefined;
  /** `path` points into the old value. That of a removed paragraph does not: it names its rich text. */
  pathIsOld: boolean;
  ignored: boolean;
  /** The old value as text to copy, if it is short enough to put in the page. */
  copy: string | undefined;
}

export interface Comparison {
  rows: Row[];
  /** Changes that there is no room for. */
  unshown: number;
  /** Changes to ignored paths, whether or not they are among the rows. */
  ignored: number;
}

export interface RowOptions {
  room: Room;
  maxRows: number;
  withIgnored?: boolean;
  /** Rows that it picks come first, and show even if they are ignored. */
  isWanted?: (path: string) => boolean;
}

/** All the rows of one comparison together get this many values' worth of room. */
const SHARED_ROOM = 5;

export function compare(compared: Compared, type: TrackedType, options: RowOptions): Comparison {
  const { room, maxRows, withIgnored, isWanted } = options;
  const ignored = new Set(compared.changes.filter(({ path }) => type.ignore.covers(path)));
  const changes = readableChanges(compared, (change) =>
    Boolean(withIgnored || !ignored.has(change) || isWanted?.(change.path)),
  );
  const wanted = new Set(changes.filter(({ path }) => isWanted?.(path)));
  const rows: Row[] = [];
  let left = room.characters * SHARED_ROOM;
  for (const change of [...wanted, ...changes.filter((each) => !wanted.has(each))].slice(0, maxRows)) {
    if (left <= 0) break;
    const row = toRow(change, room, type.ignore.covers(change.path));
    left -= JSON.stringify([row.before, row.after, row.copy]).length / 2;
    rows.push(row);
  }
  return { rows, unshown: changes.length - rows.length, ignored: ignored.size };
}

function toRow(change: ReadableChange, room: Room, ignored = false): Row {
  const { kind, path, field, move, oldValue } = change;
  const { before, after } = change.sides();
  const copy = oldValue === undefined ? '' : asCopied(oldValue);
  return {
    kind,
    path,
    field,
    move,
    pathIsOld: kind === 'removed' && before !== undefined && 'value' in before,
    ignored,
    before: showSide(before, room),
    after: showSide(after, move ? ROOM.glance : room),
    // An attribute cannot carry a NUL, a carriage return or half a surrogate pair unchanged.
    copy: copy !== '' && copy.length <= room.characters / 4 && !/[\0\r\p{Cs}]/u.test(copy) ? copy : undefined,
  };
}

function asCopied(value: JsonValue): string {
  return typeof value === 'string' ? value : stringifyJson(value, 2);
}

/** What the head of a version's entry shows, with each text cut to fit. */
export interface Byline
  extends Pick<VersionInfo, 'number' | 'action' | 'changeDate' | 'receivedAt' | 'late' | 'baseline'> {
  event: string | undefined;
  editor: string | undefined;
  labels: string[];
}

const MAX_LABELS = 8;

export function bylineOf({
  number,
  action,
  changeDate,
  receivedAt,
  late,
  baseline,
  event,
  changedBy,
  labels,
}: VersionInfo): Byline {
  const texts = Object.entries(labels).map(
    ([name, value]) => `${shorten(name, 30)}: ${shorten(String(value), 60)}`,
  );
  return {
    number,
    action,
    changeDate,
    receivedAt,
    late,
    baseline,
    event: event && event.toLowerCase() !== action ? shorten(event, 60) : undefined,
    editor: changedBy ? shorten(changedBy, 80) : undefined,
    labels: texts.length > MAX_LABELS ? [...texts.slice(0, MAX_LABELS), '…'] : texts,
  };
}

/** A version in a list. A first version has its content as a tree in place of rows. */
export interface Entry extends Byline, Comparison {
  tree: Shown | undefined;
  metadata: Shown | undefined;
  hasContent: boolean;
  coarse: boolean;
}

export function entryOf(
  version: Version,
  type: TrackedType,
  options: RowOptions & { treeRoom?: Room },
): Entry {
  const { data, metadata, hasContent, coarse } = version;
  const isFirst = hasContent && version.before === undefined && data !== undefined;
  const { treeRoom, withIgnored } = options;
  const asTree = isFirst && treeRoom !== undefined;
  const shown = asTree && (withIgnored ? data : withoutIgnored(data, type));
  return {
    ...bylineOf(version),
    ...(asTree ? { rows: [], unshown: 0, ignored: 0 } : compare(version, type, options)),
    tree: asTree ? showValue(shown as JsonValue, treeRoom) : undefined,
    metadata: metadata === null ? undefined : showValue(metadata, options.room),
    hasContent,
    coarse,
  };
}

function withoutIgnored(value: JsonValue, type: TrackedType, path = ''): JsonValue {
  if (type.ignore.isEmpty || !isContainer(value)) return value;
  if (Array.isArray(value))
    return value.map((item, index) => withoutIgnored(item, type, childPointer(path, index)));
  const kept = Object.entries(value).flatMap(([key, child]) => {
    const pointer = childPointer(path, key);
    return type.ignore.covers(pointer) ? [] : [[key, withoutIgnored(child, type, pointer)]];
  });
  // An object that holds nothing else is not shown as empty, which it is not.
  return kept.length > 0 ? Object.fromEntries(kept) : value;
}
