import { valueAt } from '../json/pointer.js';
import { childOf, isObject, type JsonValue, textOf } from '../json/value.js';
import { shorten } from '../lib/text.js';
import { isMarker } from './redaction.js';

const MAX_LENGTH = 200;

/** Where senders keep an object's own fields. Elsewhere, a `name` is more likely that of something else. */
const FIELD_CONTAINERS = ['attributes', 'fields', 'data', 'properties'];
const LIKELY_KEYS =
  'title name headline heading displayname fullname internalname label subject filename username email code slug'.split(
    ' ',
  );

/** What people call an object: the first of some paths that has text, or else a guess. */
export function titleOf(data: JsonValue | undefined, paths: readonly string[]): string | null {
  for (const path of paths) {
    const title = asTitle(valueAt(data, path));
    if (title) return title;
  }
  const containers = [data, ...FIELD_CONTAINERS.map((key) => childOf(data, key))].filter(isObject);
  let best: { rank: number; title: string } | undefined;
  for (const [key, value] of containers.flatMap((container) => Object.entries(container).slice(0, 200))) {
    const rank = LIKELY_KEYS.indexOf(key.toLowerCase().replace(/[_ -]/g, ''));
    if (rank === -1 || (best && rank >= best.rank)) continue;
    const title = asTitle(value);
    if (title) best = { rank, title };
  }
  return best?.title ?? null;
}

/** A localised field gives its English text, or else its first. */
function asTitle(value: JsonValue | undefined): string | undefined {
  const candidates = isObject(value)
    ? [childOf(value, 'en'), childOf(value, 'en-US'), ...Object.values(value)]
    : [value];
  const text = candidates.map(textOf).find((each) => each?.trim() && !isMarker(each));
  if (text === undefined) return undefined;
  const oneLine = text.slice(0, MAX_LENGTH * 4).replace(/[\s\p{Cc}]+/gu, ' ');
  return shorten(oneLine.trim(), MAX_LENGTH);
}
