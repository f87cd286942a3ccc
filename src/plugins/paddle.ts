import { dig, textOf } from '../json/value.js';
import { optionalDate, requiredText } from './fields.js';
import type { Action, Extraction, Plugin } from './plugin.js';
import { headerValues, hmac, isRecent, isSignature } from './signatures.js';

const ACTIONS = new Map<string, Action>([
  ['created', 'create'],
  ['imported', 'create'],
  ['saved', 'create'],
  ['deleted', 'delete'],
]);

/** An event follows its change by seconds. An `updated_at` that is older than this belongs to an earlier change. */
const MAX_EVENT_DELAY = 5 * 60_000;

const DATED_PLACES = ['', '/items/*', '/items/*/price', '/items/*/product', '/details/line_items/*/product'];

export const paddle: Plugin = {
  id: 'Paddle',
  description: 'Subscriptions, transactions, customers, products and prices from Paddle Billing.',
  setup: [
    "In Paddle's dashboard, open Developer tools, then Notifications, and add a destination with the URL above.",
    'Choose the events to send.',
    "Save the destination's secret key, which starts with pdl_ntfset_, as this type's secret.",
  ],
  options: [],
  ignore: [...DATED_PLACES.map((place) => `${place}/updated_at`), '/last_used_at'],
  // Of a subscription's events, only subscription.created names the transaction.
  ignores: ({ kind, path }) => kind === 'removed' && path === '/transaction_id',
  title: ['/name', '/invoice_number', '/email', '/code', '/description'],
  successStatus: 200,

  verify({ headers, body }, secret): boolean {
    const header = headers['paddle-signature']?.replaceAll(';', ',');
    const [time] = headerValues(header, 'ts');
    return (
      isRecent(time, 'seconds') &&
      isSignature(hmac(secret, `${time}:`, body).toString('hex'), ...headerValues(header, 'h1'))
    );
  },

  extract(delivery): Extraction {
    const body = delivery.json();
    const event = requiredText(dig(body, 'event_type'), 'event_type');
    const [kind, verb = ''] = event.split('.');
    const action = ACTIONS.get(verb) ?? 'update';
    const occurredAt = optionalDate(dig(body, 'occurred_at'), 'occurred_at');
    // Events can occur in another order than their changes: subscription.activated before subscription.created.
    const changeDate = optionalDate(dig(body, 'data', 'updated_at'), 'data.updated_at') ?? occurredAt;
    const delay = occurredAt && changeDate ? occurredAt - changeDate : 0;
    return [
      {
        objectId: requiredText(dig(body, 'data', 'id'), 'data.id'),
        action,
        event,
        data: dig(body, 'data'),
        changeDate,
        staleDate: action !== 'create' && delay > MAX_EVENT_DELAY,
        sentAt: occurredAt,
        sequence: action === 'create' ? 0 : occurredAt,
        // A replay gets a new notification_id, and keeps this.
        deliveryId: textOf(dig(body, 'event_id')),
        labels: { kind, customer: textOf(dig(body, 'data', kind === 'customer' ? 'id' : 'customer_id')) },
      },
    ];
  },
};
