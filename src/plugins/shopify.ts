import type { Change, Compared } from '../diff/change.js';
import { dig, type JsonValue, textOf } from '../json/value.js';
import { invalid } from '../lib/refusal.js';
import { fieldsOf, joinId, optionalDate, requiredHeader } from './fields.js';
import type { Action, Extraction, Plugin } from './plugin.js';
import { isVariantBookkeeping } from './shopify-variants.js';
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

/** These send the whole object, as does any topic whose payload has `updated_at`. */
const TOPICS_WITH_WHOLE_OBJECT =
  /^(?!returns\/).*\/(?:create|updated?)$|^returns\/(?:request|approve)$|^subscription_contracts\/|^customer_payment_methods\//;

/** The exceptions among those: they send a few fields, like all the rest. */
const TOPICS_WITH_FEW_FIELDS = /^discounts\/redeemcode_|^inventory_transfers\/updated$/;

/** These send differences under the names of the object's fields, so they cannot be merged. */
const TOPICS_WITH_DIFFERENCES = /^returns\/(?:update|process)$/;

/** Where Shopify puts an `updated_at`. Elsewhere, as in a metaobject's fields, that name is the merchant's own. */
const DATED_PLACES = [
  '',
  '/variants/*',
  '/image',
  '/images/*',
  '/media/*',
  '/metafields/*',
  '/customer',
  '/company',
  '/billing_address',
  '/shipping_address',
  '/fulfillments/*',
  '/payment_terms',
  '/payment_terms/payment_schedules/*',
  '/payment_schedules/*',
];

/** An `updated_at` that is this much older than the trigger time is an earlier edit's. */
const MAX_TRIGGER_DELAY = 5 * 60_000;

export const shopify: Plugin = {
  id: 'Shopify',
  credential: 'their-secret',
  description: 'Products, orders, customers and other resources from Shopify.',
  setup: [
    "In Shopify's admin, open Settings, Notifications, then Webhooks.",
    'Create a webhook in the JSON format with the URL above for each event, such as product creation, update and deletion.',
    "Save the signing key shown on that page as this type's secret. For an app's webhooks, use its client secret.",
  ],
  options: [],
  ignore: [
    ...DATED_PLACES.map((place) => `${place}/updated_at`),
    '/happened_at',
    '/variants/*/old_inventory_quantity',
  ],
  ignores: (change, compared) =>
    isDiscountBookkeeping(change, compared) || isVariantBookkeeping(change, compared),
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
    const seemsWhole = updatedAt !== undefined || TOPICS_WITH_WHOLE_OBJECT.test(topic);
    const isWhole = seemsWhole && !TOPICS_WITH_FEW_FIELDS.test(topic);
    const fields = isWhole || action === 'delete' ? undefined : changedFields(topic, body);
    const delay = updatedAt === undefined || triggeredAt === undefined ? 0 : triggeredAt - updatedAt;
    return [
      {
        objectId: joinId([kind, ...id]),
        action,
        event: topic,
        data: isWhole ? body : fields,
        partial: fields !== undefined,
        changeDate: updatedAt ?? triggeredAt,
        staleDate: action === 'update' && delay > MAX_TRIGGER_DELAY,
        sentAt: triggeredAt,
        // `updated_at` has whole seconds, so the trigger time breaks ties. A create gets no sequence, since an
        // order's first update can be triggered before its create.
        sequence: action === 'create' ? undefined : triggeredAt,
        deliveryId: headers['x-shopify-event-id'] ?? headers['x-shopify-webhook-id'],
        labels: { kind, shop: headers['x-shopify-shop-domain'], test: headers['x-shopify-test'] },
        formerly: { data: seemsWhole ? body : undefined },
      },
    ];
  },
};

/** What a topic that sends a few fields says of its object. */
function changedFields(topic: string, body: JsonValue): JsonValue | undefined {
  if (TOPICS_WITH_DIFFERENCES.test(topic)) return undefined;
  // A whole return has `order` instead.
  if (topic.startsWith('returns/')) return fieldsOf(body, (name) => name !== 'order_id');
  if (topic !== 'discounts/redeemcode_removed') return body;
  // Under the name that it was added with, the code's removal would be no change.
  const others = fieldsOf(body, (name) => name !== 'redeem_code');
  return { ...others, removed_redeem_code: dig(body, 'redeem_code') ?? null };
}

function isDiscountBookkeeping({ kind, path }: Change, { before, data }: Compared): boolean {
  // A discount's other events do not list its codes, which is no removal.
  if (path === '/redeem_code' || path === '/removed_redeem_code') return kind === 'removed';
  // Version 0.1.0 stored the event of a code as the whole discount, so the other fields seem to go and come back.
  const isCodeAlone = (state: JsonValue | undefined): boolean =>
    dig(state, 'redeem_code') !== undefined && dig(state, 'title') === undefined;
  return (kind === 'added' && isCodeAlone(before)) || (kind === 'removed' && isCodeAlone(data));
}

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
