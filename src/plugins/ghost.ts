import { dig, isObject, type JsonValue, textOf } from '../json/value.js';
import { invalid } from '../lib/refusal.js';
import { optionalDate, requiredText } from './fields.js';
import type { Action, Extraction, Plugin } from './plugin.js';
import { headerValues, hmac, isRecent, isSignature } from './signatures.js';

const KINDS = ['post', 'page', 'tag', 'member'];
const VERBS = { create: 'added', update: 'edited', delete: 'deleted' };

export const ghost: Plugin = {
  id: 'Ghost',
  description: 'Posts, pages, tags and members from Ghost.',
  setup: [
    "In Ghost's settings, open Integrations, and add a custom integration.",
    'Add a webhook with the URL above for each of the events created, updated and deleted of what you want to track.',
    "Give each the same secret of your choice, without a comma, and save it as this type's secret. Ghost cannot send an API key in a header.",
  ],
  options: [],
  // Dates, counters, and fields that Ghost derives from others, so that an edit of the text shows once, in `html`.
  ignore: [
    '/**/updated_at',
    '/**/last_seen',
    '/**/last_seen_at',
    '/**/count',
    '/lexical',
    '/mobiledoc',
    '/plaintext',
    '/excerpt',
    '/reading_time',
    '/url',
    '/primary_author',
    '/primary_tag',
  ],
  title: ['/title', '/name', '/email'],

  verify({ headers, body }, secret): boolean {
    const header = headers['x-ghost-signature'];
    const [time] = headerValues(header, 't');
    if (!isRecent(time, 'milliseconds')) return false;
    const isSignedWith = (suffix: string): boolean =>
      isSignature(hmac(secret, body, suffix).toString('hex'), ...headerValues(header, 'sha256'));
    // Older releases sign the body without the time. That is accepted unless the body ends in a digit, which would
    // be a replay of a newer release's body with its signed time appended.
    return isSignedWith(time) || (!/\d/.test(body.subarray(-1).toString('latin1')) && isSignedWith(''));
  },

  extract(delivery): Extraction {
    const body = delivery.body.length === 0 ? {} : delivery.json();
    const event = textOf(dig(body, 'event'));
    const kind = KINDS.find((name) => isObject(dig(body, name)));
    if (!kind) {
      if (event || isEmpty(body)) return { ignored: 'The event is about no post, page, tag or member.' };
      throw invalid('No post, page, tag or member was found in the delivery.');
    }
    const current = dig(body, kind, 'current');
    const previous = dig(body, kind, 'previous');
    const deleted = isEmpty(current);
    // Older releases do not name the event. Only an addition has no previous values.
    const added = event ? /\.added$/i.test(event) : isEmpty(previous);
    let action: Action = added ? 'create' : 'update';
    if (deleted) action = 'delete';
    const data = deleted ? previous : current;
    return [
      {
        objectId: requiredText(dig(data, 'id'), `${kind}.${deleted ? 'previous' : 'current'}.id`),
        action,
        event: event ?? `${kind}.${VERBS[action]}`,
        data: isObject(data) && Object.keys(data).length > 1 ? data : undefined,
        // A delete stays undated: its only date is that of the last edit, in `previous`.
        changeDate: optionalDate(dig(current, 'updated_at'), `${kind}.current.updated_at`),
        labels: { kind },
      },
    ];
  },
};

function isEmpty(value: JsonValue | undefined): boolean {
  return Object.keys(value ?? {}).length === 0;
}
