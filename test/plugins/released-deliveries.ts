const DATE = '2026-01-15T10:00:00Z';

const dato = (event_type, rest = {}) => ({
  environment: 'main',
  webhook_call_id: 'c1',
  event_triggered_at: DATE,
  entity_type: 'item',
  event_type,
  entity: { id: '1', attributes: { price: 6 }, meta: { updated_at: '2026-01-15T10:00:00.200Z' } },
  ...rest,
});
const stripe = (type, data, rest = {}) => ({ id: 'evt_1', type, created: 1768471200, data, ...rest });
const shopify = (topic) => ({
  'x-shopify-topic': topic,
  'x-shopify-event-id': 'e1',
  'x-shopify-triggered-at': DATE,
});
const gitHub = { 'x-github-event': 'issues', 'x-github-delivery': 'd1' };
const issue = { id: 7, number: 2, title: 'B', updated_at: DATE };

/** Deliveries from which today's plugins extract something else than those of 0.1.0 did: plugin, headers and body. */
export const RELEASED_DELIVERIES = {
  'DatoCMS update': [
    'DatoCMS',
    {},
    dato('update', { previous_entity: { id: '1', attributes: { price: 5 } } }),
  ],
  'DatoCMS delete': ['DatoCMS', {}, dato('delete')],
  'Contentful archive': [
    'Contentful',
    { 'x-contentful-topic': 'ContentManagement.Entry.archive' },
    { sys: { id: 'e1', archivedAt: DATE }, fields: {} },
  ],
  'Sanity update': [
    'Sanity',
    { 'sanity-operation': 'update' },
    { _id: 'd1', _updatedAt: DATE, _before: { _id: 'd1' } },
  ],
  'Sanity delete': [
    'Sanity',
    { 'sanity-operation': 'delete', 'sanity-transaction-time': DATE },
    { _id: 'd1', _before: { _id: 'd1' } },
  ],
  'WooCommerce update': [
    'WooCommerce',
    { 'x-wc-webhook-topic': 'order.updated' },
    { id: 5, date_modified_gmt: DATE },
  ],
  'Shopify old date': ['Shopify', shopify('products/update'), { id: 1, updated_at: '2026-01-01T10:00:00Z' }],
  'Shopify return': ['Shopify', shopify('returns/close'), { id: 1, order_id: 2, status: 'closed' }],
  'Shopify code': [
    'Shopify',
    shopify('discounts/redeemcode_removed'),
    { id: 1, redeem_code: {}, updated_at: DATE },
  ],
  'Stripe update': [
    'Stripe',
    {},
    stripe('customer.updated', {
      object: { id: 'cus_1', object: 'customer', name: 'B' },
      previous_attributes: { name: 'A' },
    }),
  ],
  'Stripe application': [
    'Stripe',
    {},
    stripe(
      'account.application.authorized',
      { object: { id: 'ca_1', object: 'application' } },
      { account: 'acct_1' },
    ),
  ],
  'GitHub pin': ['GitHub', gitHub, { action: 'pinned', issue }],
  'GitHub delete': ['GitHub', gitHub, { action: 'deleted', issue }],
  'GitHub transfer': [
    'GitHub',
    gitHub,
    { action: 'transferred', issue, changes: { new_issue: { html_url: 'there' } } },
  ],
  'GitHub milestone': [
    'GitHub',
    gitHub,
    { action: 'milestoned', issue: { ...issue, node_id: btoa('011:PullRequest9'), milestone: { id: 3 } } },
  ],
};
