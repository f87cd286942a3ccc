import { describe, expect, it } from 'vitest';
import { minute, useChronicle } from '../support/chronicle.js';
import { ENGINES } from '../support/databases.js';
import { editsOf } from './edits.js';
import { idsOf } from './history.js';

describe.each(ENGINES)('what Stripe tells, on %s', (engine) => {
  const chronicle = useChronicle(engine);
  const send = (type, name, at, object, previous_attributes?, rest = {}) =>
    type.post({
      id: `evt_${crypto.randomUUID()}`,
      object: 'event',
      api_version: '2024-06-20',
      type: name,
      created: Date.parse(minute(at)) / 1000,
      livemode: true,
      data: { object, previous_attributes },
      ...rest,
    });
  const subscription = (fields) => ({ id: 'sub_1', object: 'subscription', currency: 'eur', ...fields });
  const list = (...data) => ({ object: 'list', has_more: false, data });

  const EDITS = [
    [
      'a field',
      { status: 'trialing' },
      { status: 'active' },
      { status: 'trialing' },
      '/status:trialing>active',
    ],
    [
      'a nested field',
      { plan: { id: 'p', amount: 5 } },
      { plan: { id: 'p', amount: 6 } },
      { plan: { amount: 5 } },
      '/plan/amount:5>6',
    ],
    [
      'an added metadata key',
      { metadata: { a: '1' } },
      { metadata: { a: '1', b: '2' } },
      { metadata: { b: null } },
      'added:/metadata/b',
    ],
    [
      'a first metadata key',
      { metadata: {} },
      { metadata: { b: '2' } },
      { metadata: {} },
      'added:/metadata/b',
    ],
    [
      'a removed metadata key',
      { metadata: { a: '1', b: '2' } },
      { metadata: { a: '1' } },
      { metadata: { b: '2' } },
      'removed:/metadata/b',
    ],
    [
      'an array',
      { items: list({ id: 'si_1' }) },
      { items: list({ id: 'si_1' }, { id: 'si_2' }) },
      { items: { data: [{ id: 'si_1' }] } },
      'added:/items/data/1',
    ],
    [
      'a metadata key that is named like a link',
      { metadata: { receipt_url: 'a' }, receipt_url: 'x' },
      { metadata: { receipt_url: 'b' }, receipt_url: 'y' },
      { metadata: { receipt_url: 'a' } },
      '/metadata/receipt_url:a>b',
    ],
  ];

  it.each(EDITS)('shows %s, first seen or not, with no gap', async (_, before, after, previous, change) => {
    for (const seen of [false, true]) {
      const type = await chronicle.addType({ plugin: 'Stripe' });
      if (seen) await send(type, 'created', 0, subscription(before));
      await send(type, 'updated', 1, subscription(after), previous);
      expect((await editsOf(type, 'sub_1')).at(-1)).toBe(`updated ${change}`);
    }
  });

  it('marks a missed edit, and not a key that was missing or an old API version', async () => {
    const type = await chronicle.addType({ plugin: 'Stripe' });
    await send(type, 'created', 0, subscription({ quantity: 5, options: {}, tiers: [1, 2] }));
    const now = { quantity: 5, options: { card: 1 }, tiers: [1, 2] };
    await send(type, 'updated', 1, subscription(now), { options: { card: null } });
    await send(
      type,
      'updated',
      2,
      subscription({ ...now, tiers: [1, 3] }),
      { tiers: [2] },
      { api_version: '2017-04-06' },
    );
    await send(type, 'updated', 3, subscription({ ...now, tiers: [1, 3], quantity: 7 }), { quantity: 6 });
    expect((await type.versions('sub_1')).map(({ gap }) => gap === true)).toEqual([
      false,
      false,
      false,
      true,
    ]);
  });

  it('orders two updates of one second that were swapped on the way', async () => {
    const type = await chronicle.addType({ plugin: 'Stripe' });
    await send(type, 'updated', 0, subscription({ status: 'past_due' }), { status: 'active' });
    await send(type, 'updated', 0, subscription({ status: 'active' }), { status: 'incomplete' });
    expect(await editsOf(type, 'sub_1')).toEqual([
      'updated /status:incomplete>active',
      'updated /status:active>past_due',
    ]);
  });

  it.each(['fUpV', 'fpUV', 'UVfp', 'VUpf', 'UfVp', 'fVUp'])(
    'shows each change once when the events of one second arrive as %s',
    async (order) => {
      const type = await chronicle.addType({ plugin: 'Stripe' });
      const invoice = (status) => ({ id: 'in_1', object: 'invoice', status });
      const events = {
        f: ['invoice.finalized', 1, invoice('open')],
        p: ['invoice.paid', 1, invoice('paid')],
        U: ['invoice.updated', 1, invoice('open'), { status: 'draft' }],
        V: ['invoice.updated', 1, invoice('paid'), { status: 'open' }],
      };
      await send(type, 'invoice.created', 0, invoice('draft'));
      for (const letter of order) await send(type, ...events[letter]);
      const versions = (await type.versions('in_1')).slice(1);
      expect(
        versions.flatMap(({ changes, missed = [] }) => [...missed, ...changes.map(({ after }) => after)]),
      ).toEqual(['open', 'paid']);
    },
  );

  it.each([0, 1])('sees no gap where two events tell of one change, %i minutes apart', async (delay) => {
    const type = await chronicle.addType({ plugin: 'Stripe' });
    const invoice = (status) => ({ id: 'in_1', object: 'invoice', status });
    await send(type, 'invoice.created', 0, invoice('draft'));
    await send(type, 'invoice.finalized', 1, invoice('open'));
    await send(type, 'invoice.updated', 1 + delay, invoice('open'), { status: 'draft' });
    expect((await editsOf(type, 'in_1')).join()).not.toContain('(gap)');
  });

  it('sees a gap where a much later event ends in the stored state', async () => {
    const type = await chronicle.addType({ plugin: 'Stripe' });
    const subscription = { id: 'sub_1', object: 'subscription', status: 'active' };
    await send(type, 'customer.subscription.created', 0, subscription);
    await send(type, 'customer.subscription.updated', 60, subscription, { status: 'past_due' });
    expect((await type.versions('sub_1'))[1].missed).toMatchObject([{ before: 'active', after: 'past_due' }]);
  });

  it('keeps apart the objects that share an id', async () => {
    const type = await chronicle.addType({ plugin: 'Stripe' });
    for (const account of ['acct_1', 'acct_2'])
      await send(
        type,
        'account.application.authorized',
        0,
        { id: 'ca_1', object: 'application' },
        undefined,
        { account },
      );
    await send(type, 'customer.source.created', 0, { id: 'card_1', object: 'card' });
    for (const id of ['card_1', 'pm_1'])
      await send(type, 'payment_method.attached', 0, { id, object: 'payment_method' });
    expect(await idsOf(type)).toEqual([
      'application:ca_1:acct_1',
      'application:ca_1:acct_2',
      'card_1',
      'payment_method:card_1',
      'pm_1',
    ]);
  });
});
