import { describe, expect, it } from 'vitest';
import { eraseFrom } from '../retention/support.js';
import { minute, useChronicle } from '../support/chronicle.js';
import { ENGINES } from '../support/databases.js';
import { edit, recordEach } from './told.js';

const at = (count) => Date.parse(minute(count));

describe.each(ENGINES)('on %s', (engine) => {
  const chronicle = useChronicle(engine);
  const arriving = (type, count, event) => recordEach(type, [event], { arrivedAt: at(count) });
  const dates = async (type) =>
    (await type.versions()).map((version) => [version.change_date, version.sender_date]);

  describe('a stale date', () => {
    it('gives way to the signed time, else to arrival, and a retry is a repeat', async () => {
      const type = await chronicle.addType();
      const signed = edit(0, { n: 1 }, { staleDate: true, sentAt: at(3) });
      const unsigned = edit(0, { n: 2 }, { staleDate: true, deliveryId: 'two' });
      await arriving(type, 4, signed);
      expect(await arriving(type, 5, { ...signed, sentAt: at(5) })).toEqual(['repeat']);
      await arriving(type, 6, unsigned);
      expect(await arriving(type, 7, unsigned)).toEqual(['repeat']);
      expect(await dates(type)).toEqual([
        [minute(3), minute(0)],
        [minute(6), minute(0)],
      ]);
      const page = await (await chronicle.signIn()).get(`${type.path}/a`);
      expect(page.text).toContain('which looks like the date of an earlier edit');
    });

    it('does not make a return to an earlier state look like a retry', async () => {
      const type = await chronicle.addType();
      for (const [index, stock] of [5, 4, 5, 4].entries())
        await arriving(type, index * 10, edit(0, { stock }, { staleDate: 'maybe' }));
      expect((await type.versions()).map(({ data }) => data.stock)).toEqual([5, 4, 5, 4]);
    });

    it('that is only suspected stays if it is recent, unless the object was deleted since', async () => {
      const type = await chronicle.addType();
      await arriving(type, 4, edit(0, { n: 1 }, { staleDate: 'maybe' }));
      await arriving(type, 9, edit(9, undefined, { action: 'delete' }));
      const restore = edit(8, { n: 1 }, { staleDate: 'maybe' });
      await arriving(type, 10, restore);
      expect(await arriving(type, 11, restore)).toEqual(['repeat']);
      expect(await dates(type)).toEqual([
        [minute(0), undefined],
        [minute(9), undefined],
        [minute(10), minute(8)],
      ]);
    });

    it('does not put the next edit before the one that it moved', async () => {
      const type = await chronicle.addType();
      const maybe = { staleDate: 'maybe' };
      await arriving(type, 9, edit(9, undefined, { action: 'delete' }));
      await arriving(type, 10, edit(8, { n: 1 }, maybe));
      await arriving(type, 11, edit(8, { n: 2 }, maybe));
      await recordEach(type, [edit(0, { n: 3 }, { staleDate: true })], { arrivedAt: at(20) + 200 });
      await recordEach(type, [edit(20, { n: 4 })], { arrivedAt: at(20) + 800 });
      expect((await type.versions()).map(({ data }) => data?.n)).toEqual([undefined, 1, 2, 3, 4]);
    });

    it('does not bring an erased object back', async () => {
      const type = await chronicle.addType();
      const event = edit(1, { n: 1 }, { staleDate: 'maybe' });
      await arriving(type, 1, event);
      await eraseFrom(type, 'a');
      expect(await arriving(type, 60, event)).toEqual(['ignored']);
    });
  });

  it('an event is a repeat of what an earlier plugin made of its delivery', async () => {
    const type = await chronicle.addType();
    const old = edit(0, undefined, { action: 'create', labels: { kind: 'x' } });
    await arriving(type, 0, old);
    const formerly = { objectId: 'a', action: 'create', data: undefined, sequence: undefined };
    const richer = {
      ...old,
      action: 'update',
      data: { n: 1 },
      previous: { n: 0 },
      sequence: 7,
      staleDate: true,
      formerly,
    };
    for (const objectId of ['a', 'b'])
      expect(await arriving(type, 9, { ...richer, objectId })).toEqual(['repeat']);
    await eraseFrom(type, 'a');
    expect(await arriving(type, 9, { ...richer, objectId: 'b' })).toEqual(['ignored']);
  });
});
