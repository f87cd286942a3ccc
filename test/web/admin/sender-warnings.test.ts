import { beforeAll, describe, expect, it } from 'vitest';
import { minute, PLAIN_OPTIONS, useChronicle } from '../../support/chronicle.js';
import { ENGINES } from '../../support/databases.js';
import { setOptions } from '../../support/notes.js';
import type { Visitor } from '../../support/visitor.js';

/** Counts are saved every five seconds. */
const SLOW = { timeout: 20_000, interval: 250 };

describe.each(ENGINES)("warnings on a type's page, on %s", (engine) => {
  const chronicle = useChronicle(engine);
  let admin: Visitor;
  beforeAll(async () => {
    admin = await chronicle.signIn();
  });
  const textOf = async (type) => (await admin.get(`/admin/types/${type.tracked.id}`)).text;

  it("answer WooCommerce's errors with 200, and tell the admin which came", async () => {
    const type = await chronicle.addType({ plugin: 'WooCommerce' });
    const send = async (body, topic = 'product.updated') =>
      (await type.post(body, { headers: { 'x-wc-webhook-topic': topic } })).status;
    expect(await send({ id: 3, code: 'spring' }, 'coupon.created')).toBe(201);
    expect(await send({ name: 'No id' })).toBe(400);
    expect(await send('webhook_id=4')).toBe(200);
    expect(await send({ code: 'woocommerce_rest_product_invalid_id', data: { status: 404 } })).toBe(200);
    expect(await send({ errors: { woocommerce_api_invalid_product_id: ['Invalid product ID'] } })).toBe(200);
    expect(await send({ code: 'woocommerce_rest_cannot_view', data: { status: 401 } })).toBe(200);

    await expect.poll(() => textOf(type), SLOW).toMatch(/as an administrator\. 1 delivery,/);
    expect(await textOf(type)).toMatch(/invalid_id\. 2 deliveries,/);
    expect(await textOf(type)).not.toContain('Turned away');
    expect((await admin.get('/admin/failed')).text).not.toContain('only counted');
  });

  it('say that a DatoCMS sandbox has sent, until its records are kept apart', async () => {
    const type = await chronicle.addType({ plugin: 'DatoCMS' });
    for (const environment of ['main', 'trial'])
      await type.post({
        environment,
        is_environment_primary: environment === 'main',
        event_triggered_at: minute(0),
        entity_type: 'item',
        event_type: 'delete',
        entity: { id: 'r1' },
      });
    await expect.poll(() => textOf(type), SLOW).toMatch(/A sandbox environment has sent.* 1 delivery,/);
    await setOptions(type, { separate_environments: 'yes' });
    expect(await textOf(type)).not.toContain('A sandbox environment has sent');
  });

  it('appear in a trial, as do old values, unknown ones and a replaced date', async () => {
    await admin.get('/admin/types/new');
    const tried = async (payload, fields) => {
      const form = { source: 'shop', action: 'try', payload: JSON.stringify(payload), ...fields };
      return (await admin.post('/admin/types/new', form)).text;
    };
    const error = { code: 'woocommerce_rest_cannot_view', data: { status: 403 } };
    expect(
      await tried(error, { plugin: 'WooCommerce', headers: 'X-WC-Webhook-Topic: order.created' }),
    ).toMatch(/as an administrator.*would be ignored/);

    const options = {
      ...PLAIN_OPTIONS,
      previous: '$.old',
      partial: 'yes',
      placeholder: '?',
      stale_date: 'yes',
    };
    const inputs = Object.entries(options).map(([name, value]) => [`JsonPath.${name}`, value]);
    const text = await tried(
      {
        id: 'a',
        action: 'update',
        date: minute(0),
        data: { notes: '?', n: 2 },
        old: { n: 1, pw: 'hunter2' },
      },
      { plugin: 'JsonPath', 'option.redact': '/pw', ...Object.fromEntries(inputs) },
    );
    expect(text).toMatch(
      /Sender's date 15 Jan 2026.*Other fields.*Not sent \/notes.*Some fields before \{ "n": 1, "pw": "\[redacted:/,
    );
  });

  it('are forestalled by a tick on the form of a new type only, which can be taken off', async () => {
    const ticked = 'name="DatoCMS.separate_environments" value="yes" checked';
    const old = await chronicle.addType({ plugin: 'DatoCMS' });
    expect((await admin.get(`/admin/types/${old.tracked.id}`)).html).not.toContain(ticked);
    expect((await admin.get('/admin/types/new')).html).toContain(ticked);
    const unticked = { source: 'shop', name: 'mixed', plugin: 'DatoCMS' };
    expect((await admin.post('/admin/types/new', { ...unticked, action: 'try' })).html).not.toContain(ticked);
    await admin.post('/admin/types/new', unticked);
    expect((await chronicle.app.catalog.type('shop', 'mixed')).options).toEqual({});
  });
});
