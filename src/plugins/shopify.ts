import { dig, type JsonValue, textOf } from '../json/value.js';
import { invalid } from '../lib/refusal.js';
import { joinId, optionalDate, requiredHeader } from './fields.js';
import type { Action, Extraction, Plugin } from './plugin.js';
import { hmac, isSignature } from './signatures.js';

const ACTIONS = new Map<string, Action>([
  ['create', 'create'],
  ['connect', 'create'],
  ['delete', 'delete'],
  ['destroy', 'delete'],
  ['disconnect', 'delete'],
]);

/** A delivery of these topics without an id is refused: its subscription leaves out too many fields. */
const TOPICS_WITH_ID = /^(?:products|collections|customers|orders|draft_orders)\/(?:create|updated?|delete)$/;

/** These send the whole object, as does any topic whose payload has `updated_at`. The rest send a few fields. */
const TOPICS_WITH_WHOLE_OBJECT =
  /^(?!returns\/).*\/(?:create|updated?)$|^returns\/(?:request|approve)$|^subscription_contracts\/|^customer_payment_methods\//;

export const shopify: Plugin = {
  id: 'Shopify',
  description: 'Products, orders, customers and other resources from Shopify.',
  setup: [
    "In Shopify's admin, open Settings, Notifications, then Webhooks.",
    'Create a webhook in the JSON format with the URL above for each event, such as product creation, update and deletion.',
    "Save the signing key shown on that page as this type's secret. For an app's webhooks, use its client secret.",
  ],
  options: [],
  ignore: ['/**/updated_at', '/variant_gids', '/variants/*/old_inventory_quantity'],
  title: ['/title', '/name', '/display_name', '/email', '/sku'],

  verify: ({ headers, body }, secret) =>
    isSignature(hmac(secret, body).toString('base64'), headers['x-shopify-hmac-sha256']),

  extract(delivery): Extraction {
    const { headers } = delivery;
    const topic = requiredHeader(delivery, 'X-Shopify-Topic').toLowerCase();
    const [resource = '', verb = ''] = topic.split('/');
    const kind = resource.replace(/ies$/, 'y').replace(/s$/, '');
    const body = delivery.json();
    const id = idOf(kind, body);
    if (!id && TOPICS_WITH_ID.test(topic)) throw invalid('id was not found in the delivery.');
    if (!id || kind === 'app') return { ignored: `${topic} is about no object with an id.` };

    const action = ACTIONS.get(verb) ?? 'update';
    const updatedAt = action === 'delete' ? undefined : optionalDate(dig(body, 'updated_at'), 'updated_at');
    const triggeredAt = optionalDate(headers['x-shopify-triggered-at'], 'X-Shopify-Triggered-At');
    const isWhole = updatedAt !== undefined || TOPICS_WITH_WHOLE_OBJECT.test(topic);
    return [
      {
        objectId: joinId([kind, ...id]),
        action,
        event: topic,
        data: isWhole ? body : undefined,
        changeDate: updatedAt ?? triggeredAt,
        // `updated_at` has whole seconds, so the trigger time breaks ties. A create gets no sequence, since an
        // order's first update can be triggered before its create.
        sequence: action === 'create' ? undefined : triggeredAt,
        deliveryId: headers['x-shopify-event-id'] ?? headers['x-shopify-webhook-id'],
        labels: { kind, shop: headers['x-shopify-shop-domain'], test: headers['x-shopify-test'] },
      },
    ];
  },
};

function idOf(kind: string, body: JsonValue): string[] | undefined {
  const text = (field: string): string | undefined => textOf(dig(body, field));
  const parts =
    kind === 'inventory_level'
      ? [text('inventory_item_id'), text('location_id')]
      : [
          (text('id') ?? text('admin_graphql_api_id'))?.replace(/^gid:\/\/shopify\/\w+\//, '') ??
            text('token'),
        ];
  return parts.every((part) => part !== undefined) ? parts : undefined;
}
