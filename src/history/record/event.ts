import type { TrackedType } from '../../catalog/catalog.js';
import { toJsonBytes } from '../../db/bytes.js';
import { canonical } from '../../json/canonical.js';
import { EARLIEST_DATE, LATEST_DATE } from '../../json/dates.js';
import { isNumber, type JsonValue } from '../../json/value.js';
import { invalid } from '../../lib/refusal.js';
import { shorten } from '../../lib/text.js';
import { DAY } from '../../lib/time.js';
import type { Action, ChronicleEvent } from '../../plugins/plugin.js';
import { redact } from '../redaction.js';
import type { Secret } from '../secret.js';
import { ACTIONS } from '../tables/position.js';
import type { Labels, VersionInfo } from '../tables/versions.js';
import type { PreparedDiff } from './prepared-diff.js';

const MAX_ID_LENGTH = 512;
export const MAX_TEXT_LENGTH = 4096;
const MAX_LABELS = 100;
const MAX_METADATA_BYTES = 256 * 1024;
/** A wrong time zone or a drifting clock puts a date ahead by less than this, and such dates still sort rightly. */
const MAX_AHEAD = DAY;

/** What `record` takes: a plugin's event, or one from a program or an import. */
export interface NewEvent extends Omit<ChronicleEvent, 'action' | 'labels'> {
  /** Left out, it is `create` for an undated event whose object is new or deleted, and else `update`. */
  action?: Action | undefined;
  labels?: Readonly<Record<string, Labels[string] | undefined>> | undefined;
  /** The named parts of a composite id, to search by. */
  keys?: Labels | undefined;
  /**
   * Names this very event across the whole database, as a client's UUID or an imported row's id does.
   * An event with an origin is a repeat exactly when that origin has been recorded.
   */
  origin?: string | undefined;
  /** Marks an imported version or a replayed event. The recorder does not check these against the schemas. */
  restored?: Restored | undefined;
}

/** What an imported version had where it came from. An id or number that is not free is replaced by the next. */
interface Restored
  extends Partial<
    Pick<VersionInfo, 'id' | 'number' | 'receivedAt' | 'senderDate' | 'fingerprint' | 'dated' | 'baseline'>
  > {
  /**
   * How many versions of its object arrived before it with the same change date and fingerprint. If this is set,
   * the event is a repeat exactly when more such versions than this are stored, wherever they came from.
   */
  twins?: number;
}

/** An event that has been checked, fingerprinted and redacted. */
export interface PreparedEvent extends NewEvent {
  labels: Labels;
  fingerprint: Buffer;
  /** The sender gave the change date. */
  dated: boolean;
  /** The sender's date, where `changeDate` has replaced it. The fingerprint is taken with the sender's. */
  senderDate: number | null;
  /** `data`, serialised. */
  json: Buffer | undefined;
  /** The event restores an earlier state within its own delivery, like the last of A, B, A, so it is not a repeat. */
  isRevert: boolean;
  preparedDiff: PreparedDiff | undefined;
}

/**
 * Does all the work for an event that needs no database, so that it is not done under the lock. `arrivedAt` is given
 * for a webhook, and replaces a date that lies far ahead of it.
 */
export function prepareEvent(
  event: NewEvent,
  type: TrackedType,
  secret: Secret,
  arrivedAt?: number,
): PreparedEvent {
  const labels = Object.fromEntries(
    Object.entries(event.labels ?? {}).filter(([, value]) => value !== undefined && value !== null),
  ) as Labels;
  checkEvent(event, labels);
  const data =
    event.data === undefined || type.redact.isEmpty
      ? event.data
      : redact(event.data, type.redact, secret, { scope: type.markerScope, id: event.objectId });
  const senderDate = event.changeDate ?? null;
  const isAhead = arrivedAt !== undefined && senderDate !== null && senderDate > arrivedAt + MAX_AHEAD;
  // Field by field, since spreading an object into a wider one is slow, and this runs for every delivery.
  return {
    objectId: event.objectId,
    action: event.action,
    changeDate: isAhead ? arrivedAt : event.changeDate,
    senderDate: isAhead ? senderDate : (event.restored?.senderDate ?? null),
    sequence: event.sequence,
    event: event.event,
    version: event.version,
    changedBy: event.changedBy,
    deliveryId: event.deliveryId,
    keys: event.keys,
    metadata: event.metadata,
    origin: event.origin,
    restored: event.restored,
    isRevert: false,
    preparedDiff: undefined,
    labels,
    data,
    json: data === undefined ? undefined : toJsonBytes(data),
    dated: event.restored?.dated ?? event.changeDate !== undefined,
    fingerprint:
      event.restored?.fingerprint ?? secret.digest('fingerprint', canonical(fingerprintInput(event, labels))),
  };
}

export function checkObjectId(id: string): void {
  if (typeof id !== 'string' || id === '') throw invalid('The object id must be text, and not empty.');
  // The limit counts code points. The slice avoids spreading a huge string.
  if (id.length > MAX_ID_LENGTH && [...id.slice(0, MAX_ID_LENGTH * 2 + 1)].length > MAX_ID_LENGTH) {
    throw invalid(`The object id is longer than the limit of ${MAX_ID_LENGTH} characters.`);
  }
  if (id === '.' || id === '..') throw invalid(`The object id cannot be "${id}", which no URL can hold.`);
  if (id.includes('\0') || !id.isWellFormed())
    throw invalid('The object id cannot hold a NUL or half a surrogate pair.');
}

/** Stored fingerprints are taken of this list, so it must never change. */
function fingerprintInput(event: NewEvent, labels: Labels): JsonValue {
  const { objectId, action, changeDate, sequence, version, changedBy, deliveryId, keys, metadata, data } =
    event;
  const fields = [
    objectId,
    action,
    changeDate,
    sequence,
    event.event,
    version,
    changedBy,
    deliveryId,
    labels,
    keys,
    metadata,
  ];
  return [...fields.map((field) => field ?? null), data === undefined ? [] : [data]];
}

/** Users' plugins are not type-checked, so the types of the fields are checked here too. */
function checkEvent(event: NewEvent, labels: Labels): void {
  checkObjectId(event.objectId);
  const { action, changeDate, sequence, metadata } = event;
  if (action !== undefined && !ACTIONS.includes(action)) {
    throw invalid(`The action must be create, update or delete, not "${shorten(String(action), 60)}".`);
  }
  if (
    changeDate !== undefined &&
    !(Number.isInteger(changeDate) && changeDate >= EARLIEST_DATE && changeDate <= LATEST_DATE)
  ) {
    throw invalid('The change date must be whole UTC milliseconds within the years 1 to 9999.');
  }
  if (sequence !== undefined && !Number.isSafeInteger(sequence))
    throw invalid('The sequence must be a whole number below 2^53.');
  checkText(event.event, 'The event name');
  checkText(event.version, 'The version');
  checkText(event.changedBy, 'The editor');
  checkText(event.deliveryId, 'The delivery id');
  checkLabels(labels, 'label');
  checkLabels(event.keys ?? {}, 'key');
  if (metadata !== undefined && toJsonBytes(metadata).length > MAX_METADATA_BYTES) {
    throw invalid(`The metadata is larger than the limit of ${MAX_METADATA_BYTES / 1024} KB.`);
  }
}

function checkLabels(labels: Labels, kind: string): void {
  const entries = Object.entries(labels);
  if (entries.length > MAX_LABELS) throw invalid(`An event can have ${MAX_LABELS} ${kind}s at most.`);
  for (const [name, value] of entries) {
    checkText(name, `A ${kind}'s name`);
    if (typeof value !== 'boolean' && !isNumber(value))
      checkText(value, `The ${kind} "${shorten(name, 60)}"`);
  }
}

function checkText(text: string | undefined, subject: string): void {
  if (text === undefined || text === null) return;
  if (typeof text !== 'string') throw invalid(`${subject} must be text.`);
  if (text.length > MAX_TEXT_LENGTH)
    throw invalid(`${subject} is longer than the limit of ${MAX_TEXT_LENGTH} characters.`);
}
