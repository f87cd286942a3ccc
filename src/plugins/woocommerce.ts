import { dig } from '../json/value.js';
import { joinId, optionalDate, requiredHeader, requiredText } from './fields.js';
import type { Action, Extraction, Plugin } from './plugin.js';
import { hmac, isSignature } from './signatures.js';

const ACTIONS = new Map<string, Action>([
  ['created', 'create'],
  ['restored', 'create'],
  ['deleted', 'delete'],
]);

export const wooCommerce: Plugin = {
  id: 'WooCommerce',
  description: 'Products, orders, customers and coupons from WooCommerce.',
  setup: [
    'In WordPress, open WooCommerce, Settings, Advanced, then Webhooks.',
    'Add an active webhook with the URL above for each topic: created, updated, deleted and restored.',
    "Give each the same secret of your choice, without a comma, and save it as this type's secret.",
  ],
  options: [],
  // `related_ids` is picked at random for every delivery.
  ignore: ['/**/date_modified', '/**/date_modified_gmt', '/related_ids', '/price_html', '/_links'],
  title: ['/name', '/code', '/number', '/email'],

  isPing: ({ body }) => body.length < 40 && /^webhook_id=\d+\s*$/.test(body.toString('latin1')),

  verify: ({ headers, body }, secret) =>
    isSignature(hmac(secret, body).toString('base64'), headers['x-wc-webhook-signature']),

  extract(delivery): Extraction {
    const topic = requiredHeader(delivery, 'X-WC-Webhook-Topic');
    const [kind = '', event = ''] = topic.toLowerCase().split('.');
    if (kind === 'action') return { ignored: `${topic} is about no object.` };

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
        // Deliveries within one second share this id, so it is used only where there is no date. Otherwise an edit
        // back to an earlier state in that second would be dropped as a retry.
        deliveryId: changeDate === undefined ? delivery.headers['x-wc-webhook-delivery-id'] : undefined,
        labels: { kind, shop: delivery.headers['x-wc-webhook-source'] },
      },
    ];
  },
};
