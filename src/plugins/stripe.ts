import { dig, textOf } from '../json/value.js';
import { joinId, optionalDate, requiredText } from './fields.js';
import type { Action, Extraction, Plugin } from './plugin.js';
import { headerValues, hmac, isRecent, isSignature } from './signatures.js';

/**
 * Users choose these ids, so the same id can recur in another kind, account or mode. A plan also shares its
 * price's id.
 */
const KINDS_WITH_CUSTOM_IDS = ['coupon', 'product', 'plan', 'sku', 'capability'];

export const stripe: Plugin = {
  id: 'Stripe',
  description: 'Customers, subscriptions, invoices and other objects from Stripe.',
  setup: [
    "In Stripe's dashboard, open Webhooks, and add a destination with the URL above.",
    'Choose the events to send, with the snapshot payload style.',
    "Save the destination's signing secret, which starts with whsec_, as this type's secret.",
    "To keep payment intents' client secrets out of the history, set redact to /**/client_secret.",
  ],
  options: [],
  // The three links get a new token each time that they are sent.
  ignore: ['/updated', '/webhooks_delivered_at', '/hosted_invoice_url', '/invoice_pdf', '/**/receipt_url'],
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
    return [
      {
        objectId: KINDS_WITH_CUSTOM_IDS.includes(kind) ? joinId([kind, id, ...scope]) : id,
        action: actionOf(event),
        event,
        data: dig(object, 'deleted') === true ? undefined : object,
        changeDate: optionalDate(dig(body, 'created'), 'created'),
        deliveryId: textOf(dig(body, 'id')),
        labels: { kind, mode, account },
      },
    ];
  },
};

function actionOf(event: string): Action {
  if (/\.created$/i.test(event)) return 'create';
  return /\.deleted$/i.test(event) ? 'delete' : 'update';
}
