import { describe, expect, it } from 'vitest';
import { useChronicle } from '../support/chronicle.js';
import { ENGINES } from '../support/databases.js';
import { editsOf } from './edits.js';

const TEN_DAYS = 864_000;

describe.each(ENGINES)('what WooCommerce tells, on %s', (engine) => {
  const chronicle = useChronicle(engine);
  const send = (type, event, body) =>
    type.post(body, {
      headers: { 'x-wc-webhook-topic': `order.${event}`, 'x-wc-webhook-delivery-id': crypto.randomUUID() },
    });
  const secondsAgo = (seconds) => new Date(Date.now() - seconds * 1000).toISOString().slice(0, 19);
  const order = (date, fields) => ({
    id: 5,
    status: 'pending',
    total: '5',
    date_modified_gmt: date,
    ...fields,
  });

  it('dates an edit today if it left the date ten days old, and knows its repeat', async () => {
    const type = await chronicle.addType({ plugin: 'WooCommerce' });
    const [old, start] = [secondsAgo(TEN_DAYS), Date.now()];
    await send(type, 'created', order(old));
    await send(type, 'updated', order(old, { total: '6' }));
    expect((await send(type, 'updated', order(old, { total: '6' }))).body.duplicate).toBe(true);
    const [created, edited] = await type.versions('order:5');
    expect(created.change_date).toBe(`${old}.000Z`);
    expect(Date.parse(edited.change_date)).toBeGreaterThan(start - 1000);
    expect(edited.sender_date).toBe(`${old}.000Z`);
  });

  it('keeps an edit back to an earlier state under the same old date', async () => {
    const type = await chronicle.addType({ plugin: 'WooCommerce' });
    const old = secondsAgo(TEN_DAYS);
    for (const total of ['5', '6', '5']) await send(type, 'updated', order(old, { total }));
    expect((await editsOf(type, 'order:5')).slice(1)).toEqual(['updated /total:5>6', 'updated /total:6>5']);
  });

  it.each([
    ['pending', ['create', 'delete', 'update']],
    ['trash', ['create', 'update', 'delete']],
  ])('places an update with the status %s, dated just before the delete', async (status, actions) => {
    const type = await chronicle.addType({ plugin: 'WooCommerce' });
    await send(type, 'created', order(secondsAgo(60)));
    await send(type, 'deleted', { id: 5 });
    await send(type, 'updated', order(secondsAgo(30), { status }));
    expect((await type.versions('order:5')).map(({ action }) => action)).toEqual(actions);
  });

  it("hides WooCommerce's own dates, and not one in meta_data", async () => {
    const type = await chronicle.addType({ plugin: 'WooCommerce' });
    const dated = (date_modified) => ({
      date_modified,
      images: [{ id: 1, date_modified }],
      meta_data: [{ id: 2, key: 'manual', value: { date_modified } }],
    });
    await send(type, 'created', order(secondsAgo(20), dated('May')));
    await send(type, 'updated', order(secondsAgo(10), dated('June')));
    expect(await editsOf(type, 'order:5')).toEqual([
      'created',
      'updated /meta_data/0/value/date_modified:May>June',
    ]);
  });
});
