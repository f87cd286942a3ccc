import { dig, type JsonObject, type JsonValue, textOf } from '../json/value.js';
import { fieldsOf } from './fields.js';
import type { ChronicleEvent } from './plugin.js';

/** Fields that `changes` writes as the object does. Others, such as dates, differ in form and would show a gap. */
const PLAIN_FIELDS =
  `title labels milestone_id due_date start_date confidential discussion_locked weight severity
  health_status time_estimate total_time_spent draft target_branch`.split(/\s+/);

/** By `state_id`. 4, locked, is left out: a merge passes through it without an event. */
const STATES = new Map<string | undefined, string>([
  ['1', 'opened'],
  ['2', 'closed'],
]);

/** The old values in an event's `changes`. It need not list all that changed, so they say nothing of other fields. */
export function previousOf(
  data: JsonObject,
  changes: JsonValue | undefined,
): Pick<ChronicleEvent, 'previous' | 'previousIsPartial'> {
  const old = (name: string): JsonValue | undefined => dig(changes, name, 'previous');
  const values = {
    ...Object.fromEntries(PLAIN_FIELDS.map((name) => [name, old(name)])),
    // GitLab makes the addresses of images absolute in the object, but not in `changes`.
    description: textOf(old('description'))?.includes('![') ? undefined : old('description'),
    state: STATES.get(textOf(old('state_id'))),
    assignee_ids: idsOf(old('assignees')),
    reviewer_ids: idsOf(old('reviewers')),
  };
  const previous = fieldsOf(values as JsonObject, (name, value) => value !== undefined && name in data);
  return Object.keys(previous).length > 0 ? { previous, previousIsPartial: true } : {};
}

/** Older releases list users without their ids. */
function idsOf(users: JsonValue | undefined): JsonValue[] | undefined {
  if (!Array.isArray(users)) return undefined;
  const ids = users.map((user) => dig(user, 'id'));
  return ids.every((id) => id !== undefined) ? ids : undefined;
}
