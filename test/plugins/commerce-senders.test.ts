import { describe, expect, it } from 'vitest';
import { ExactNumber } from '../../src/json/exact-number.js';
import { minute, useChronicle } from '../support/chronicle.js';
import { ENGINES } from '../support/databases.js';
import { idsOf, versionsOfObject } from './history.js';

describe.each(ENGINES)('shops and payments on %s', (engine) => {
  const chronicle = useChronicle(engine);

  describe('WooCommerce', () => {
    const send = (type, topic, body) =>
      type.post(body, { headers: { 'x-wc-webhook-topic': topic, 'x-wc-webhook-delivery-id': 'one second' } });
    const product = (price, related_ids = []) => ({
      id: 5,
      price,
      related_ids,
      date_modified: '2026-01-15T19:00:00',
      date_modified_gmt: '2026-01-15T10:00:00',
    });

    it('keeps A, B, A under one delivery id, and a restore after its delete', async () => {
      const type = await chronicle.addType({ plugin: 'WooCommerce' });
      await send(type, 'product.created', product('1', [8, 9]));
      for (const price of ['2', '3', '2']) await send(type, 'product.updated', product(price));
      await send(type, 'product.deleted', { id: 5 });
      await send(type, 'product.deleted', { id: 5 });
      await send(type, 'product.restored', product('2'));
      expect(await versionsOfObject(type, 'product:5')).toEqual([
        'create created',
        ...Array(3).fill('update updated changed:/price'),
        'delete deleted',
        'create restored',
      ]);
      expect((await type.versions('product:5'))[0].change_date).toBe(minute(0));
    });

    it('keeps kinds apart, and answers a ping and an action with 200', async () => {
      const type = await chronicle.addType({ plugin: 'WooCommerce' });
      await send(type, 'product.updated', product('1'));
      await send(type, 'customer.updated', { id: 5, date_modified_gmt: null });
      expect((await type.post('webhook_id=12')).status).toBe(200);
      expect((await send(type, 'action.woocommerce_add_to_cart', { arg: 1 })).status).toBe(200);
      expect(await idsOf(type)).toEqual(['customer:5', 'product:5']);
    });
  });

  describe('Shopify', () => {
    const send = (type, topic, at, body) =>
      type.post(body, {
        headers: {
          'x-shopify-topic': topic,
          'x-shopify-event-id': `event-${at}`,
          'x-shopify-triggered-at': `2026-01-15T10:00:00.${at}00123456Z`,
        },
      });

    it('orders the events of one second, and keeps every digit of an id', async () => {
      const type = await chronicle.addType({ plugin: 'Shopify' });
      const id = new ExactNumber('9007199254740993');
      const order = (fields) => ({ id, updated_at: '2026-01-15T05:00:00-05:00', ...fields });
      await send(type, 'orders/delete', 4, { id });
      await send(type, 'orders/paid', 3, order({ note: 'gift', paid: true }));
      await send(type, 'orders/updated', 1, order({ note: 'gift' }));
      await send(type, 'orders/create', 2, order({}));
      expect((await send(type, 'orders/updated', 1, order({ note: 'gift' }))).body.duplicate).toBe(true);
      expect(await versionsOfObject(type, 'order:9007199254740993')).toEqual([
        'create orders/create',
        'update orders/updated added:/note',
        'update orders/paid added:/paid',
        'delete orders/delete',
      ]);
    });

    it('finds the other kinds of id, and shows no partial topic as a removal', async () => {
      const type = await chronicle.addType({ plugin: 'Shopify' });
      await send(type, 'returns/request', 1, { id: 1, status: 'requested', name: 'R1' });
      await send(type, 'returns/close', 2, { id: 1, status: 'closed' });
      await send(type, 'companies/create', 3, { admin_graphql_api_id: 'gid://shopify/Company/1' });
      await send(type, 'inventory_levels/update', 4, { inventory_item_id: 1, location_id: 2 });
      expect((await send(type, 'orders/edited', 5, { order_edit: { id: 1 } })).status).toBe(200);
      expect((await send(type, 'products/update', 6, { title: 'No id' })).status).toBe(400);
      expect(await idsOf(type)).toEqual(['company:1', 'inventory_level:1:2', 'return:1']);
      expect(await versionsOfObject(type, 'return:1')).toEqual([
        'update returns/request',
        'update returns/close changed:/status',
      ]);
      await send(type, 'subscription_contracts/pause', 7, { id: 1, status: 'paused' });
      expect((await type.object('subscription_contract:1')).body.data.status).toBe('paused');
    });
  });

  describe('Stripe', () => {
    const event = (name, at, object, rest = {}) => ({
      id: `evt_${at}`,
      object: 'event',
      type: name,
      created: Date.parse(minute(at)) / 1000,
      livemode: true,
      data: { object },
      ...rest,
    });

    it("gives a customer's life, with a retry stored once", async () => {
      const type = await chronicle.addType({ plugin: 'Stripe' });
      const customer = (fields) => ({ id: 'cus_1', object: 'customer', ...fields });
      for (const pending_webhooks of [2, 1])
        await type.post(event('customer.updated', 1, customer({ name: 'B' }), { pending_webhooks }));
      await type.post(event('customer.created', 0, customer({ name: 'A' })));
      await type.post(event('customer.deleted', 2, customer({ deleted: true })));
      expect(await versionsOfObject(type, 'cus_1')).toEqual([
        'create customer.created',
        'update customer.updated changed:/name',
        'delete customer.deleted',
      ]);
      expect((await type.object('cus_1')).body.change_date).toBe(minute(2));
    });

    it('keeps chosen ids apart, and ignores events without a stored object', async () => {
      const type = await chronicle.addType({ plugin: 'Stripe' });
      for (const object of ['price', 'plan', 'coupon'])
        await type.post(event(`${object}.created`, 0, { id: 'gold', object }));
      await type.post(event('coupon.created', 0, { id: 'gold', object: 'coupon' }, { livemode: false }));
      for (const body of [
        event('balance.available', 1, { object: 'balance' }),
        event('invoice.upcoming', 1, { id: 'upcoming_in_1', object: 'invoice' }),
        { id: 'evt_2', object: 'v2.core.event', type: 'v2.core.event_destination.ping' },
      ])
        expect((await type.post(body)).status).toBe(200);
      expect(await idsOf(type)).toEqual(['coupon:gold', 'coupon:gold:test', 'gold', 'plan:gold']);
    });
  });
});
