import { dig, type JsonValue } from '../json/value.js';
import { joinId, optionalDate, requiredHeader, requiredText } from './fields.js';
import type { Action, Delivery, Extraction, Plugin, Warning } from './plugin.js';
import { hmac, isSignature } from './signatures.js';

const ACTIONS = new Map<string, Action>([
  ['created', 'create'],
  ['restored', 'create'],
  ['deleted', 'delete'],
]);

function errorWarning(name: string, text: string, fits: (status: JsonValue | undefined) => boolean): Warning {
  return {
    name,
    text: `WooCommerce sent an error in place of an object, so a change was missed. ${text}`,
    appliesTo: (delivery) => isError(delivery) && fits(dig(delivery.json(), 'data', 'status')),
  };
}

const isForbidden = (status: JsonValue | undefined): boolean => status === 401 || status === 403;

const WARNINGS = [
  errorWarning(
    'forbidden',
    'The user who made the webhook may not read the object, or was deleted (woocommerce_rest_cannot_view). ' +
      'Make the webhook again as an administrator.',
    isForbidden,
  ),
  errorWarning(
    'error',
    'It could not find or read the object at the time of sending, as with woocommerce_rest_product_invalid_id.',
    (status) => !isForbidden(status),
  ),
];

export const wooCommerce: Plugin = {
  id: 'WooCommerce',
  credential: 'our-secret',
  description: 'Products, orders, customers and coupons from WooCommerce.',
  setup: [
    'In WordPress, open WooCommerce, Settings, Advanced, then Webhooks.',
    'Add an active webhook with the URL above for each topic: created, updated, deleted and restored.',
    "Give each the same secret of your choice, without a comma, and save it as this type's secret.",
  ],
  options: [],
  ignore: [
    ...['', '/image', '/images/*'].flatMap((place) => [
      `${place}/date_modified`,
      `${place}/date_modified_gmt`,
    ]),
    // Picked at random for every delivery.
    '/related_ids',
    '/price_html',
    '/_links',
  ],
  warnings: () => WARNINGS,
  title: ['/name', '/code', '/number', '/email'],

  isPing: ({ body }) => body.length < 40 && /^webhook_id=\d+\s*$/.test(body.toString('latin1')),

  verify: ({ headers, body }, secret) =>
    isSignature(hmac(secret, body).toString('base64'), headers['x-wc-webhook-signature']),

  extract(delivery): Extraction {
    const topic = requiredHeader(delivery, 'X-WC-Webhook-Topic');
    const [kind = '', event = ''] = topic.toLowerCase().split('.');
    if (kind === 'action') return { ignored: `${topic} is about no object.` };
    // A refusal would count towards the failures that disable the webhook.
    if (isError(delivery)) return { ignored: 'WooCommerce sent an error in place of the object.' };

    const body = delivery.json();
    // A delete has no date, so it is dated by its arrival. A restore must be too, or it could sort before the
    // delete.
    const dated = event !== 'deleted' && event !== 'restored';
    const time =
      dig(body, 'date_modified_gmt') ?? (event === 'created' ? dig(body, 'date_created_gmt') : undefined);
    const changeDate = dated ? optionalDate(time, 'date_modified_gmt') : undefined;
    return [
      {
        objectId: joinId([kind, requiredText(dig(body, 'id'), 'id')]),
        action: ACTIONS.get(event) ?? 'update',
        event,
        data: event === 'deleted' ? undefined : body,
        changeDate,
        // Many edits leave the date as it was. An update in the trash keeps its date, so that it stays before the delete.
        staleDate: event === 'updated' && dig(body, 'status') !== 'trash' ? 'maybe' : undefined,
        // Deliveries within one second share this id, so it is used only where there is no date. Otherwise an edit
        // back to an earlier state in that second would be dropped as a retry.
        deliveryId: changeDate === undefined ? delivery.headers['x-wc-webhook-delivery-id'] : undefined,
        labels: { kind, shop: delivery.headers['x-wc-webhook-source'] },
      },
    ];
  },
};

/** WooCommerce reads the object through its REST API, and sends whatever that answers. The legacy API has `errors`. */
function isError(delivery: Delivery): boolean {
  if (/^action\./i.test(delivery.headers['x-wc-webhook-topic'] ?? '')) return false;
  const body = delivery.json();
  return dig(body, 'id') === undefined && (dig(body, 'code') ?? dig(body, 'errors')) !== undefined;
}
