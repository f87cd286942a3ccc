import { childOf, dig, isObject, type JsonObject, type JsonValue, textOf } from '../json/value.js';
import type { ChronicleEvent } from './plugin.js';

type Content = Pick<ChronicleEvent, 'data' | 'partial' | 'previous' | 'previousIsPartial'>;

/** What a GitHub event says of its object, now and before. `changes` is the payload's field of that name. */
export function contentOf(
  event: string,
  data: JsonValue | undefined,
  changes: JsonValue | undefined,
): Content {
  if (!isObject(data)) return { data };
  // Neither edits a field, so a difference is someone else's edit. A pinned issue lacks its labels and state.
  if (event === 'deleted') return { data, previous: data };
  if (event === 'pinned' || event === 'unpinned') return { data, previous: data, partial: true };

  const destination = dig(changes, 'new_issue', 'html_url') ?? dig(changes, 'new_discussion', 'html_url');
  if (destination) return { data: { ...data, transferred_to: destination }, previous: data };

  const previous = oldValues(data, changes);
  const names = Object.keys(previous);
  if (names.length === 0) return { data };
  // Nothing follows from a new title or body, so any other difference was missed. Of other edits `changes` leaves out
  // what follows, such as the URLs of a renamed repository.
  return names.every((name) => name === 'title' || name === 'body')
    ? { data, previous: { ...data, ...previous } }
    : { data, previous, previousIsPartial: true };
}

function oldValues(data: JsonObject, changes: JsonValue | undefined): JsonObject {
  const from = (...path: string[]): JsonValue | undefined => dig(changes, ...path, 'from');
  const old = {
    ...Object.fromEntries(Object.keys(data).map((name) => [name, from(name)])),
    name: from('repository', 'name') ?? from('name'),
    // An organization comes in another shape than it has as an owner.
    owner: dig(from('owner'), 'user'),
    base: oldBase(childOf(data, 'base'), from('base', 'ref'), from('base', 'sha')),
  };
  return Object.fromEntries(
    Object.entries(old).filter((entry): entry is [string, JsonValue] => entry[1] !== undefined),
  );
}

/** The branch that a pull request was aimed at. Its label is OWNER:BRANCH. */
function oldBase(
  base: JsonValue | undefined,
  ref: JsonValue | undefined,
  sha: JsonValue | undefined,
): JsonValue | undefined {
  if (!isObject(base) || typeof ref !== 'string' || sha === undefined) return undefined;
  const [owner] = textOf(base.label)?.split(':') ?? [];
  return { ...base, ref, sha, ...(owner && { label: `${owner}:${ref}` }) };
}
