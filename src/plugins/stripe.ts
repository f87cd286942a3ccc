import { childOf, dig, isObject, type JsonObject, type JsonValue, textOf } from '../json/value.js';
import { fieldsOf, joinId, optionalDate, requiredText, signedTime } from './fields.js';
import type { Action, Extraction, Plugin } from './plugin.js';
import { headerValues, hmac, isRecent, isSignature } from './signatures.js';

/**
 * Users choose these ids, so the same id can recur in another kind, account or mode. A plan also shares its
 * price's id.
 */
const KINDS_WITH_CUSTOM_IDS = ['coupon', 'product', 'plan', 'sku', 'capability'];

/** One of these has the same id in every account that uses it. */
const KINDS_SHARED_BY_ACCOUNTS = ['application', 'reporting.report_type'];

/** Up to this API version, `previous_attributes` has only the changed items of an array. */
const LAST_WITH_PARTIAL_ARRAYS = '2017-04-06';

export const stripe: Plugin = {
  id: 'Stripe',
  credential: 'their-secret',
  description: 'Customers, subscriptions, invoices and other objects from Stripe.',
  setup: [
    "In Stripe's dashboard, open Webhooks, and add a destination with the URL above.",
    'Choose the events to send, with the snapshot payload style.',
    "Save the destination's signing secret, which starts with whsec_, as this type's secret.",
    "To keep payment intents' client secrets out of the history, set redact to /**/client_secret.",
  ],
  options: [],
  ignore: [
    '/updated',
    '/webhooks_delivered_at',
    // These links get a new token each time that they are sent.
    '/hosted_invoice_url',
    '/invoice_pdf',
    '/receipt_url',
    '/charges/data/*/receipt_url',
  ],
  // `previous_attributes` has null for a key that was missing, so the two must count as the same.
  ignores: (change, { before }) =>
    (change.kind === 'added' && change.after === null && before !== undefined) ||
    (change.kind === 'removed' && change.before === null),
  // Finalizing an invoice sends invoice.finalized and invoice.updated, in any order.
  retellsChanges: true,
  title: ['/name', '/number', '/email', '/nickname', '/description'],

  verify({ headers, body }, secret): boolean {
    const header = headers['stripe-signature'];
    const [time] = headerValues(header, 't');
    return (
      isRecent(time, 'seconds') &&
      isSignature(hmac(secret, `${time}.`, body).toString('hex'), ...headerValues(header, 'v1'))
    );
  },

  extract(delivery): Extraction {
    const body = delivery.json();
    const event = requiredText(dig(body, 'type'), 'type');
    if (dig(body, 'object') === 'v2.core.event')
      return { ignored: `${event} is a thin event, with no object.` };
    const object = dig(body, 'data', 'object');
    const kind = requiredText(dig(object, 'object'), 'data.object.object');
    const id = textOf(dig(object, 'id'));
    if (!id || event === 'invoice.upcoming') return { ignored: `${event} is about no object with an id.` };

    const account = textOf(dig(body, 'account'));
    const mode = dig(body, 'livemode') === false ? 'test' : 'live';
    const scope = [account ?? [], mode === 'test' ? mode : []].flat();
    const usualId = KINDS_WITH_CUSTOM_IDS.includes(kind) ? joinId([kind, id, ...scope]) : id;
    // A card or source also appears as a payment method, with its own id and in another shape.
    const isShared =
      (kind === 'payment_method' && !id.startsWith('pm_')) ||
      (KINDS_SHARED_BY_ACCOUNTS.includes(kind) && account !== undefined);
    return [
      {
        objectId: isShared ? joinId([kind, id, ...scope]) : usualId,
        action: actionOf(event),
        event,
        data: dig(object, 'deleted') === true ? undefined : object,
        previous: previousOf(body),
        changeDate: optionalDate(dig(body, 'created'), 'created'),
        sentAt: signedTime(headerValues(delivery.headers['stripe-signature'], 't')[0], 'seconds'),
        deliveryId: textOf(dig(body, 'id')),
        labels: { kind, mode, account },
        formerly: { objectId: usualId },
      },
    ];
  },
};

function actionOf(event: string): Action {
  if (/\.created$/i.test(event)) return 'create';
  return /\.deleted$/i.test(event) ? 'delete' : 'update';
}

/** The object before the event, if the event says what it changed. */
function previousOf(body: JsonValue): JsonObject | undefined {
  const attributes = dig(body, 'data', 'previous_attributes');
  const version = textOf(dig(body, 'api_version'));
  if (!isObject(attributes) || (version && version <= LAST_WITH_PARTIAL_ARRAYS)) return undefined;
  return undo(attributes, dig(body, 'data', 'object') as JsonObject);
}

/** An object with its old values put back. A nested object lists only its changed keys, and an array comes whole. */
function undo(changed: JsonObject, current: JsonObject): JsonObject {
  const restored = Object.entries(changed).map(([name, old]): [string, JsonValue] => {
    const now = childOf(current, name);
    // An object is listed because it changed, so one without keys was empty.
    if (!isObject(old) || !isObject(now) || Object.keys(old).length === 0) return [name, old];
    const whole = undo(old, now);
    // Metadata cannot hold null, so there it stands for a key that has just been added.
    return [name, name === 'metadata' ? fieldsOf(whole, (_, value) => value !== null) : whole];
  });
  return { ...current, ...Object.fromEntries(restored) };
}
