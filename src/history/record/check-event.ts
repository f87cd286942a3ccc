import { toJsonBytes } from '../../db/bytes.js';
import { EARLIEST_DATE, LATEST_DATE } from '../../json/dates.js';
import { isPointer } from '../../json/pointer.js';
import { isNumber, isObject } from '../../json/value.js';
import { invalid } from '../../lib/refusal.js';
import { shorten } from '../../lib/text.js';
import type { ChronicleEvent } from '../../plugins/plugin.js';
import { ACTIONS, type Action } from '../tables/position.js';
import type { Labels } from '../tables/versions.js';

const MAX_ID_LENGTH = 512;
export const MAX_TEXT_LENGTH = 4096;
const MAX_LABELS = 100;
const MAX_METADATA_BYTES = 256 * 1024;

type CheckedEvent = Omit<ChronicleEvent, 'action' | 'labels'> & {
  action?: Action | undefined;
  keys?: Labels | undefined;
};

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

/** Users' plugins are not type-checked, so the types of the fields are checked here too. */
export function checkEvent(event: CheckedEvent, labels: Labels): void {
  checkObjectId(event.objectId);
  const { action, sequence, metadata } = event;
  if (action !== undefined && !ACTIONS.includes(action)) {
    throw invalid(`The action must be create, update or delete, not "${shorten(String(action), 60)}".`);
  }
  checkDate(event.changeDate, 'The change date');
  checkDate(event.sentAt, 'The time of sending');
  if (sequence !== undefined && !Number.isSafeInteger(sequence))
    throw invalid('The sequence must be a whole number below 2^53.');
  checkParts(event);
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

function checkDate(date: number | undefined, subject: string): void {
  if (date !== undefined && !(Number.isInteger(date) && date >= EARLIEST_DATE && date <= LATEST_DATE))
    throw invalid(`${subject} must be whole UTC milliseconds within the years 1 to 9999.`);
}

function checkParts({ data, partial, previous, previousIsPartial, unknown = [] }: CheckedEvent): void {
  if (partial && data !== undefined && !isObject(data))
    throw invalid('The data of a partial event must be an object.');
  if ((partial || previousIsPartial) && previous !== undefined && !isObject(previous))
    throw invalid('A partial previous state must be an object.');
  if (
    !Array.isArray(unknown) ||
    !unknown.every((path) => typeof path === 'string' && path !== '' && isPointer(path))
  )
    throw invalid('The unknown paths must be a list of JSON Pointers, such as /attributes/body.');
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
