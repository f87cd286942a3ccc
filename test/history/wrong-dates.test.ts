import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { DAY } from '../../src/lib/time.js';
import { readRelease, restoreDatabase } from '../releases/stored-database.js';
import { daysAgo, eraseFrom, pruneType } from '../retention/support.js';
import { Chronicle, minute, useChronicle } from '../support/chronicle.js';
import { createDatabase, ENGINES } from '../support/databases.js';
import { expectSound } from '../support/soundness.js';
import { exportOf, importInto, startChronicle } from '../transfer/support.js';

import { event as releasedEvent } from '../transfer/varied-history.js';

const FAR = '2099-01-01T00:00:00.000Z';
const now = () => new Date().toISOString();
const prices = async (type) => (await type.versions()).map(({ data }) => data.price);

describe.each(ENGINES)('on %s', (engine) => {
  const chronicle = useChronicle(engine);

  describe('a webhook dated far ahead', () => {
    it('is dated on arrival, says so, and hides no later change', async () => {
      const type = await chronicle.addType();
      const sent = now();
      await type.send(FAR, { price: 1 });
      await type.send(now(), { price: 2 });

      const [first, second] = await type.versions();
      expect([first.data, first.sender_date]).toEqual([{ price: 1 }, FAR]);
      expect([sent, first.change_date, first.received_at]).toEqual(
        [sent, first.change_date, first.received_at].sort(),
      );
      expect(second).not.toHaveProperty('sender_date');
      expect((await type.object('a')).body.data).toEqual({ price: 2 });
      const page = await (await chronicle.signIn()).get(`${type.path}/a`);
      expect(page.text.match(/The sender dated this [^,]*/g)).toEqual(['The sender dated this 1 Jan 2099']);
    });

    it('keeps a date that is less than a day ahead', async () => {
      const type = await chronicle.addType();
      const date = daysAgo(-0.9);
      await type.send(date, { price: 1 });
      expect((await type.versions()).map(({ change_date }) => change_date)).toEqual([date]);
    });

    it.each([{}, { delivery: 'd1' }])(
      'is a repeat when it is sent again with %j, also once its date has passed',
      async (fields) => {
        const type = await chronicle.addType();
        const date = daysAgo(-2);
        const { log_id } = (await type.send(date, { price: 1 }, fields)).body;
        await type.send(now(), { price: 2 });
        expect((await type.send(date, { price: 1 }, fields)).body).toMatchObject({ log_id, duplicate: true });

        vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 3 * DAY });
        onTestFinished(() => void vi.useRealTimers());
        const [outcome] = await type.record(
          [
            {
              objectId: 'a',
              action: 'update',
              event: 'update',
              changeDate: Date.parse(date),
              deliveryId: fields.delivery,
              data: { price: 1 },
            },
          ],
          { arrivedAt: Date.now() },
        );
        expect(outcome).toMatchObject({ status: 'repeat', logId: log_id });
      },
    );

    it('keeps A, B, A from a clock that stands still', async () => {
      const type = await chronicle.addType();
      for (const price of [1, 2, 1, 1]) await type.send(FAR, { price });
      expect(await prices(type)).toEqual([1, 2, 1]);
    });

    it('is dated by its first arrival when it is replayed', async () => {
      const type = await chronicle.addType({ options: { object_id: '$.missing' } });
      expect((await type.send(FAR, { price: 1 })).status).toBe(400);
      const [{ id, receivedAt }] = await chronicle.app.failedDeliveries.list({
        order: 'asc',
        limit: 1,
        typeId: type.tracked.id,
      });
      await chronicle.cli(['type', 'set', 'shop', type.tracked.name, '--option', 'object_id=$.id']);
      await chronicle.app.catalog.contents(0);

      expect(await chronicle.app.replayer.replay(id)).toEqual({ status: 'recorded' });
      expect(await type.versions()).toMatchObject([
        { change_date: new Date(receivedAt).toISOString(), sender_date: FAR },
      ]);
    });
  });

  describe('a version that a program dated far ahead', () => {
    const event = { objectId: 'a', changeDate: Date.parse(FAR), data: { price: 2, phone: '555-0100' } };
    const withFutureVersion = async () => {
      const type = await chronicle.addType();
      await type.sendStates([{ price: 0 }, { price: 1 }]);
      await type.record([event]);
      return type;
    };

    it('is not what pruning keeps in place of the current one', async () => {
      const type = await withFutureVersion();
      await pruneType(type, { keep: 1 });
      expect((await type.send(now(), { price: 3 })).status).toBe(201);
      expect(await prices(type)).toEqual([1, 3, 2]);
    });

    it('keeps out no new event once it is erased, and does not come back itself', async () => {
      const type = await withFutureVersion();
      await eraseFrom(type, 'a');
      expect(await type.record([event])).toMatchObject([{ status: 'ignored' }]);
      expect(await type.record([event], { arrivedAt: Date.now() })).toMatchObject([{ status: 'ignored' }]);
      expect((await type.send(now(), { price: 3 })).status).toBe(201);
      expect(await prices(type)).toEqual([3]);
    });

    it('has no new event masked once a path is erased', async () => {
      const type = await withFutureVersion();
      await eraseFrom(type, 'a', ['/phone']);
      await type.send(now(), { price: 3, phone: '555-0199' });
      expect((await type.versions())[2].data).toEqual({ price: 3, phone: '555-0199' });
    });
  });

  describe('after an erasure', () => {
    const order = (status) => ({ status, billing: { phone: '555-0100' } });

    it('an edit with an unchanged date is recorded with the path masked, here and where it is imported', async () => {
      const type = await chronicle.addType();
      await type.send(minute(1), order('new'));
      await eraseFrom(type, 'a', ['/billing/phone']);
      const other = await startChronicle(engine);
      await importInto(other, await exportOf(chronicle, '--all', '--in', type.fullName));

      for (const there of [type, type.on(other)]) {
        expect((await there.send(minute(1), order('paid'))).status).toBe(201);
        const versions = await there.versions();
        expect(versions[1].changes).toEqual([
          { kind: 'changed', path: '/status', before: 'new', after: 'paid' },
        ]);
        expect(JSON.stringify(versions)).not.toContain('555-0100');
      }
      await expectSound(type);
    });

    it.each([daysAgo(-0.1), FAR])('a redelivery dated %s does not bring the path back', async (date) => {
      const type = await chronicle.addType();
      for (const status of ['new', 'paid']) await type.send(date, order(status));
      await eraseFrom(type, 'a', ['/billing/phone']);
      await type.send(date, order('new'));
      const versions = await type.versions();
      expect([versions.length, JSON.stringify(versions).includes('555-0100')]).toEqual([3, false]);
    });

    it("an ignored event is counted on the type's page", async () => {
      const type = await chronicle.addType();
      await type.send(minute(1), order('new'));
      await eraseFrom(type, 'a');
      expect((await type.send(minute(1), order('paid'))).status).toBe(200);
      const admin = await chronicle.signIn();
      await expect
        .poll(async () => (await admin.get(`/admin/types/${type.tracked.id}`)).text, { timeout: 20_000 })
        .toMatch(/An event from history that was pruned or erased\s+\(1 request\)/);
    });
  });

  it('the cut-offs that release 0.1 left in the future are lowered', async () => {
    const release = readRelease('0.1');
    const rows = release.rows.map(([table, cells]) => [
      table,
      typeof cells.horizon === 'number' ? { ...cells, horizon: Date.parse(FAR) } : cells,
    ]);
    const { url, drop } = await createDatabase(engine);
    await restoreDatabase(url, { ...release, rows });
    const upgraded = await new Chronicle().start(engine, { 'db.chronicle.url': url });
    onTestFinished(() => upgraded.stop().then(drop));

    for (const id of ['erased', 'scrubbed']) {
      const post = (date) =>
        upgraded.request('/webhook/shop/products', { body: { ...releasedEvent(id, 0, { n: 1 }), date } });
      expect([(await post(minute(0))).status, (await post(now())).status]).toEqual([200, 201]);
    }
  });

  it('an event is recorded before a baseline that is dated far ahead', async () => {
    const type = await chronicle.addType();
    await type.record([
      { objectId: 'a', changeDate: Date.parse(FAR), data: { price: 1 }, restored: { baseline: true } },
    ]);
    expect((await type.send(minute(0), { price: 0 })).status).toBe(200);
    expect((await type.send(now(), { price: 2 })).status).toBe(201);
    expect(await prices(type)).toEqual([2, 1]);

    const other = await startChronicle(engine);
    await importInto(other, await exportOf(chronicle, '--all', '--in', type.fullName));
    expect(await prices(type.on(other))).toEqual([2, 1]);
  });
});
