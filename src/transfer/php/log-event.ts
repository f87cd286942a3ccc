import { hash } from 'node:crypto';
import type { TrackedType } from '../../catalog/catalog.js';
import { checkObjectId, MAX_TEXT_LENGTH } from '../../history/record/check-event.js';
import type { NewEvent } from '../../history/record/event.js';
import { ACTIONS } from '../../history/tables/position.js';
import { parseDate } from '../../json/dates.js';
import { parseJson } from '../../json/exact-json.js';
import type { JsonValue } from '../../json/value.js';
import { Refusal } from '../../lib/refusal.js';
import { shorten } from '../../lib/text.js';
import { MAX_LOG_ID } from '../format.js';
import type { RowOf } from './php-database.js';

const MAX_KEPT_LENGTH = 8000;

/**
 * Identifies a log row by its contents, so that the row is recognised through any URL and after a dump and
 * restore, but is not confused with another installation's row of the same id. Non-ASCII text is left out: it
 * depends on --latin1.
 */
export function originOf(row: RowOf<'logs'>): string {
  const seconds = [row.created_at, row.change_date].map((text) => Math.floor((timeOf(text) ?? 0) / 1000));
  return ['php', row.log_id, row.type_id, ...seconds, row.action, row.object_id?.replace(/[^ -~]/g, '')].join(
    ' ',
  );
}

/** Parses a time in UTC. Undefined for null, a zero date or anything unreadable. */
export function timeOf(text: string | null): number | undefined {
  if (text === null) return undefined;
  // The usual SQL form is rewritten as ISO 8601, which `parseDate` reads fastest.
  return unlessRefused(() => parseDate(text.replace(/^([\d-]{10}) ([\d:]{8})$/, '$1T$2Z')));
}

/** Turns any row into an event. What had to be replaced is described in `repairs`, and kept in the metadata. */
export function eventOf(
  row: RowOf<'logs'>,
  json: string | null,
  type: TrackedType,
): { event: NewEvent; repairs: string[] } {
  const repairs: string[] = [];
  const originals: Record<string, string | null> = {};
  const replace = <Value>(column: keyof typeof row, value: Value, how: string): Value => {
    originals[column] = row[column] && shorten(row[column], MAX_KEPT_LENGTH);
    repairs.push(`its ${column} ${how}`);
    return value;
  };
  const text = (column: 'version' | 'updated_by'): string | undefined => {
    const value = row[column] ?? undefined;
    if (value === undefined || value.length <= MAX_TEXT_LENGTH) return value;
    return replace(column, shorten(value, MAX_TEXT_LENGTH - 1), 'was shortened');
  };
  const content = (): JsonValue | undefined => {
    if (!json?.trim()) return undefined;
    const data = unlessRefused(() => parseJson(json));
    if (data !== undefined) return data;
    // Redact patterns work only on JSON, so text could keep a secret.
    repairs.push(
      `its data cannot be read as JSON and is ${type.redact.isEmpty ? 'kept as text' : 'left out, since the type redacts'}`,
    );
    return type.redact.isEmpty ? json : undefined;
  };

  const objectId = usableId(row.object_id ?? '');
  const created = timeOf(row.created_at);
  const changeDate =
    timeOf(row.change_date) ??
    replace(
      'change_date',
      created ?? 0,
      `is no date, so it is dated ${created === undefined ? '1970' : 'by its created_at'}`,
    );
  const logId = Number(row.log_id);
  const event: NewEvent = {
    objectId:
      objectId === row.object_id
        ? objectId
        : replace('object_id', objectId, `cannot be part of a URL and is now ${shorten(objectId, 60)}`),
    action:
      ACTIONS.find((action) => action === row.action) ??
      replace('action', 'update', 'is unknown and is now update'),
    changeDate,
    version: text('version'),
    changedBy: text('updated_by'),
    data: content(),
    origin: originOf(row),
    restored: { id: logId <= MAX_LOG_ID ? logId : undefined, receivedAt: created ?? changeDate },
  };
  return {
    event: Object.keys(originals).length > 0 ? { ...event, metadata: { php: originals } } : event,
    repairs,
  };
}

function usableId(id: string): string {
  const isUsable = unlessRefused(() => {
    checkObjectId(id);
    return true;
  });
  if (isUsable) return id;
  const escaped = id === '' ? '(empty)' : id.replace(/^\.\.?$|\0/g, percentEncoded);
  return escaped.length <= 400 ? escaped : `${shorten(escaped, 400)}${hash('sha256', id).slice(0, 16)}`;
}

export function percentEncoded(text: string): string {
  return Buffer.from(text).toString('hex').toUpperCase().replace(/../g, '%$&');
}

function unlessRefused<Result>(work: () => Result): Result | undefined {
  try {
    return work();
  } catch (error) {
    if (error instanceof Refusal) return undefined;
    throw error;
  }
}
