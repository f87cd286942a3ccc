import { createHmac } from 'node:crypto';
import { Paddle } from '@paddle/paddle-node-sdk';
import { describe, expect, it } from 'vitest';
import { minute, useChronicle } from '../support/chronicle.js';
import { ENGINES } from '../support/databases.js';
import { editsOf } from './edits.js';

const SECRET = 'pdl_ntfset_01_secret';
const { webhooks } = new Paddle('unused');
const passesSdk = (body, header) => webhooks.isSignatureValid(body, SECRET, header).catch(() => false);
const now = () => Math.floor(Date.now() / 1000);
const digest = (body, time, secret = SECRET) =>
  createHmac('sha256', secret).update(`${time}:${body}`).digest('hex');
const sign = (body, time = now(), secret = SECRET) => `ts=${time};h1=${digest(body, time, secret)}`;
const bodyOf = (event_type, occurred_at, data, rest = {}) =>
  JSON.stringify({ event_id: `evt_${event_type}_${occurred_at}`, event_type, occurred_at, data, ...rest });

describe.each(ENGINES)('Paddle on %s', (engine) => {
  const chronicle = useChronicle(engine);
  const addType = (options = {}) =>
    chronicle.addType({ plugin: 'Paddle', options: { secret: SECRET, ...options } });
  const post = (type, body, header) =>
    type.post(body, { key: null, headers: { 'paddle-signature': header } });
  async function send(type, ...event: Parameters<typeof bodyOf>) {
    const body = bodyOf(...event);
    const header = sign(body);
    expect(await passesSdk(body, header)).toBe(true);
    const reply = await post(type, body, header);
    expect(reply.status).toBe(200);
    return reply.body;
  }
  const BODY = bodyOf('product.created', minute(0), { id: 'pro_1', name: 'Thé' });

  it.each([
    ['a changed body', () => [BODY.replace('Thé', 'Tea'), sign(BODY)]],
    ['another secret', () => [BODY, sign(BODY, now(), 'other')]],
    ['a changed time', () => [BODY, `ts=${now() + 9};h1=${digest(BODY, now())}`]],
    ['an old time', () => [BODY, sign(BODY, now() - 400)]],
    ['no signature', () => [BODY, '']],
  ])('refuses %s, as the SDK does', async (_, make) => {
    const [body, header] = make();
    expect(await passesSdk(body, header)).toBe(false);
    expect((await post(await addType(), body, header)).status).toBe(401);
  });

  it('accepts one of two signatures, and lets the type ask for a 201', async () => {
    const type = await addType({ success_status: '201' });
    const time = now();
    const header = `${sign(BODY, time, 'old')};h1=${digest(BODY, time)}`;
    expect(await passesSdk(BODY, header)).toBe(true);
    expect((await post(type, BODY, header)).status).toBe(201);
  });

  it('puts the create first, and does not show its transaction as removed', async () => {
    const type = await addType();
    const data = {
      id: 'sub_1',
      status: 'active',
      customer_id: 'ctm_1',
      updated_at: '2026-01-15T10:00:29.811Z',
    };
    await send(type, 'subscription.activated', '2026-01-15T10:00:31.193492Z', data);
    await send(type, 'subscription.created', '2026-01-15T10:00:31.210540Z', {
      ...data,
      transaction_id: 'txn_1',
    });
    expect(await editsOf(type, 'sub_1')).toEqual(['subscription.created', 'subscription.activated']);
    expect((await type.versions('sub_1'))[0].labels).toEqual({ kind: 'subscription', customer: 'ctm_1' });
  });

  it('orders by updated_at, and then by occurred_at', async () => {
    const type = await addType();
    const data = (status, at) => ({ id: 'txn_1', status, updated_at: minute(at) });
    await send(type, 'transaction.past_due', minute(2), data('past_due', 1));
    await send(type, 'transaction.updated', minute(1), data('past_due', 1));
    await send(type, 'transaction.payment_failed', minute(3), data('billed', 0));
    await send(type, 'transaction.created', minute(0), data('billed', 0));
    expect(await editsOf(type, 'txn_1')).toEqual([
      'transaction.created',
      'transaction.payment_failed',
      'transaction.updated /status:billed>past_due',
      'transaction.past_due',
    ]);
  });

  it('dates an event by occurred_at if updated_at is old or missing, and stores its replay once', async () => {
    const type = await addType();
    const key = { id: 'apikey_1', status: 'expired', updated_at: minute(0) };
    await send(type, 'api_key.expired', minute(60), key, { notification_id: 'ntf_1' });
    await send(type, 'api_key.expired', minute(60), key, { notification_id: 'ntf_2' });
    await send(type, 'payout.paid', minute(7), { id: 'pay_1' });
    const dates = async (id) => (await type.versions(id)).map(({ change_date }) => Date.parse(change_date));
    expect(await dates('apikey_1')).toEqual([Date.parse(minute(60))]);
    expect(await dates('pay_1')).toEqual([Date.parse(minute(7))]);
  });

  it("hides Paddle's updated_at, but not one in custom data", async () => {
    const type = await addType();
    const data = (at) => ({
      id: 'sub_1',
      updated_at: minute(at),
      items: [{ quantity: 1, updated_at: minute(at), price: { id: 'pri_1', updated_at: minute(at) } }],
      custom_data: { updated_at: at },
    });
    await send(type, 'subscription.imported', minute(0), data(0));
    await send(type, 'subscription.updated', minute(1), data(1));
    expect(await editsOf(type, 'sub_1')).toEqual([
      'subscription.imported',
      'subscription.updated /custom_data/updated_at:0>1',
    ]);
  });

  it('deletes a payment method, but not a cancelled subscription', async () => {
    const type = await addType();
    await send(type, 'payment_method.deleted', minute(0), { id: 'paymtd_1' });
    await send(type, 'subscription.canceled', minute(0), { id: 'sub_1' });
    expect(await type.versions('paymtd_1')).toMatchObject([{ action: 'delete' }]);
    expect(await type.versions('sub_1')).toMatchObject([{ action: 'update' }]);
  });
});
