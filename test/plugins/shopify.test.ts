import { describe, expect, it } from 'vitest';
import { minute, useChronicle } from '../support/chronicle.js';
import { ENGINES } from '../support/databases.js';
import { editsOf } from './edits.js';

describe.each(ENGINES)('what Shopify tells, on %s', (engine) => {
  const chronicle = useChronicle(engine);
  const send = (type, topic, at, body) =>
    type.post(body, {
      headers: {
        'x-shopify-topic': topic,
        'x-shopify-event-id': `e${at}`,
        'x-shopify-triggered-at': minute(at),
      },
    });

  describe('of a product with 120 variants', () => {
    const all = Array.from({ length: 120 }, (_, id) => ({ id, price: '5', updated_at: minute(0) }));
    const gid = ({ id }) => ({ admin_graphql_api_id: `gid://shopify/ProductVariant/${id}` });
    const product = (at, variants) => ({
      id: 1,
      updated_at: minute(at),
      variants: variants.slice(0, 100).map((variant) => ({ ...gid(variant), ...variant })),
      variant_gids: variants
        .map((variant) => ({ ...gid(variant), updated_at: variant.updated_at }))
        .sort((a, b) => b.updated_at.localeCompare(a.updated_at)),
    });
    const edited = (id) => all.with(id, { id, price: '6', updated_at: minute(1) });

    it.each([
      ['a late variant is removed', all.toSpliced(110, 1), 'removed:/variant_gids/110'],
      ['an early variant is removed', all.toSpliced(5, 1), 'removed:/variants/5'],
      ['a variant is added', [...all, { id: 120, updated_at: minute(1) }], 'added:/variant_gids/0'],
      ['an early variant is edited', edited(5), '/variants/5/price:5>6'],
      ['a late variant is edited', edited(110), `/variant_gids/0/updated_at:${minute(0)}>${minute(1)}`],
    ])('shows one change when %s', async (_, variants, change) => {
      const type = await chronicle.addType({ plugin: 'Shopify' });
      await send(type, 'products/create', 0, product(0, all));
      await send(type, 'products/update', 1, product(1, variants));
      expect((await editsOf(type, 'product:1'))[1]).toBe(`products/update ${change}`);
    });
  });

  it("keeps a discount's fields when a code is added or removed", async () => {
    const type = await chronicle.addType({ plugin: 'Shopify' });
    const discount = (at, fields) => ({
      admin_graphql_api_id: 'gid://shopify/DiscountCodeNode/1',
      updated_at: minute(at),
      ...fields,
    });
    const redeem_code = { id: 'gid://shopify/DiscountRedeemCode/7', code: 'TEA' };
    await send(type, 'discounts/create', 0, discount(0, { title: 'Spring', status: 'ACTIVE' }));
    await send(type, 'discounts/redeemcode_added', 1, discount(1, { redeem_code }));
    await send(type, 'discounts/redeemcode_removed', 2, discount(2, { redeem_code }));
    expect((await type.object('discount:1')).body.data).toMatchObject({ title: 'Spring', status: 'ACTIVE' });
    await send(type, 'discounts/update', 3, discount(3, { title: 'Summer', status: 'ACTIVE' }));
    expect(await editsOf(type, 'discount:1')).toEqual([
      'discounts/create',
      'discounts/redeemcode_added added:/redeem_code',
      'discounts/redeemcode_removed added:/removed_redeem_code',
      'discounts/update /title:Spring>Summer',
    ]);
  });

  it('merges the other topics that send a few fields, but not one that sends differences', async () => {
    const type = await chronicle.addType({ plugin: 'Shopify' });
    const transfer = (at, fields) => ({
      id: 'gid://shopify/InventoryTransfer/2',
      happened_at: minute(at),
      ...fields,
    });
    await send(
      type,
      'inventory_transfers/ready_to_ship',
      0,
      transfer(0, { status: 'READY', origin: { id: 1 } }),
    );
    await send(type, 'inventory_transfers/updated', 1, transfer(1, { origin: { id: 2 } }));
    await send(type, 'inventory_transfers/cancel', 2, transfer(2, { status: 'CANCELED' }));
    expect((await editsOf(type, 'inventory_transfer:2')).slice(1)).toEqual([
      'inventory_transfers/updated /origin/id:1>2',
      'inventory_transfers/cancel /status:READY>CANCELED',
    ]);
    await send(type, 'returns/request', 0, {
      id: 3,
      status: 'open',
      order: { id: 9 },
      return_line_items: [],
    });
    await send(type, 'returns/update', 1, { id: 3, return_line_items: { removals: [] } });
    await send(type, 'returns/close', 2, { id: 3, status: 'closed', order_id: 9 });
    expect((await editsOf(type, 'return:3')).slice(1)).toEqual([
      'returns/update',
      'returns/close /status:open>closed',
    ]);
  });

  it("dates an update by its trigger if updated_at is old, and shows a merchant's own updated_at", async () => {
    const type = await chronicle.addType({ plugin: 'Shopify' });
    const entry = (updated_at) => ({ id: 4, updated_at: minute(0), fields: { updated_at } });
    await send(type, 'metaobjects/create', 1, entry('May'));
    await send(type, 'metaobjects/update', 30, entry('June'));
    expect(await type.versions('metaobject:4')).toMatchObject([
      { change_date: minute(0) },
      { change_date: minute(30), sender_date: minute(0), changes: [{ path: '/fields/updated_at' }] },
    ]);
  });
});
