import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { SEEDED, smallJson } from '../support/arbitraries.js';
import { minute, useChronicle } from '../support/chronicle.js';
import { ENGINES } from '../support/databases.js';
import { indexOf } from '../support/index-contents.js';

describe.each(ENGINES)('the order of a history on %s', (engine) => {
  const chronicle = useChronicle(engine);

  it('puts a late event in its place and compares what follows with it', async () => {
    const type = await chronicle.addType();
    for (const [at, status] of [
      [0, 'draft'],
      [2, 'live'],
      [1, 'review'],
    ])
      await type.send(minute(at), { status });
    const versions = await type.versions();
    expect(versions.map(({ number, data }) => [number, data.status])).toEqual([
      [1, 'draft'],
      [3, 'review'],
      [2, 'live'],
    ]);
    expect(versions[2].changes).toEqual([
      { kind: 'changed', path: '/status', before: 'review', after: 'live' },
    ]);
  });

  it('leaves an object deleted when an old update follows the delete', async () => {
    const type = await chronicle.addType();
    await type.send(minute(5), undefined, { action: 'delete' });
    await type.send(minute(1), { title: 'Lamp' });
    expect((await type.object('a')).body).toMatchObject({
      action: 'delete',
      data: { title: 'Lamp' },
      changes: [],
    });
    expect((await chronicle.api(`/objects${type.path}`)).body.data).toEqual([
      { object_id: 'a', title: 'Lamp', versions: 2, action: 'delete', change_date: minute(5) },
    ]);
  });

  it('shows create, delete, create in that order, with dates and without', async () => {
    const type = await chronicle.addType();
    const actions = ['create', 'delete', 'create'];
    for (const [index, action] of actions.entries()) await type.send(minute(index), {}, { action });
    await type.record(actions.map((action) => ({ objectId: 'undated', action, data: {} })));
    for (const id of ['a', 'undated'])
      expect((await type.versions(id)).map((version) => version.action)).toEqual(actions);
  });

  it('sorts one date by sequence, then create first and delete last, then arrival', async () => {
    const type = await chronicle.addType();
    const events = [
      ['e', 'create', 1],
      ['d', 'delete'],
      ['b', 'update'],
      ['c', 'update'],
      ['a', 'create'],
    ];
    for (const [data, action, sequence] of events)
      await type.record([{ objectId: 'a', changeDate: 1000, data, action, sequence }]);
    expect((await type.versions()).map((version) => version.data).join('')).toBe('abcde');
  });

  it('dates an undated event no earlier than the newest version', async () => {
    const type = await chronicle.addType();
    await type.record([{ objectId: 'a', changeDate: Date.parse('2999-01-01T00:00:00Z'), data: { n: 1 } }]);
    await type.record([{ objectId: 'a', action: 'update', data: { n: 2 } }]);
    expect((await type.object('a')).body).toMatchObject({
      data: { n: 2 },
      change_date: '2999-01-01T00:00:00.000Z',
    });
  });

  it('keeps an event that changed nothing, which a late one can make matter', async () => {
    const type = await chronicle.addType();
    for (const [at, n] of [
      [0, 1],
      [2, 1],
      [1, 5],
    ])
      await type.send(minute(at), { n });
    expect((await type.versions())[2].changes).toEqual([
      { kind: 'changed', path: '/n', before: 5, after: 1 },
    ]);
  });

  it('gives the same history and index from any arrival order', async () => {
    const event = fc.record({
      data: fc.option(smallJson, { nil: undefined, freq: 3 }),
      action: fc.constantFrom('create', 'update', 'delete', undefined),
      changedBy: fc.constantFrom('ann', 'bo', undefined),
      turn: fc.nat(),
    });
    const versionsOfObject = async (batches) => {
      const type = await chronicle.addType();
      for (const batch of batches) await type.record(batch);
      const versions = (await type.versions()).map(({ action, change_date, data, changes }) => ({
        action,
        change_date,
        data,
        changes,
      }));
      return {
        versions,
        objects: (await chronicle.api(`/objects${type.path}`)).body,
        index: await indexOf(chronicle, type),
      };
    };
    await fc.assert(
      fc.asyncProperty(
        fc.array(event, { minLength: 2, maxLength: 7 }),
        fc.boolean(),
        async (list, together) => {
          const events = list.map((each, index) => ({
            ...each,
            objectId: 'a',
            changeDate: index * 40_000_000,
          }));
          const shuffled = events.toSorted((a, b) => a.turn - b.turn);
          expect(await versionsOfObject(together ? [shuffled] : shuffled.map((each) => [each]))).toEqual(
            await versionsOfObject([events]),
          );
        },
      ),
      { ...SEEDED, numRuns: 30 },
    );
  });

  it('numbers 50 events from two servers 1 to 50, each compared with its true predecessor', async () => {
    const type = await chronicle.addType();
    const second = await chronicle.another();
    try {
      const replies = await Promise.all(
        Array.from({ length: 50 }, (_, n) =>
          (n % 2 ? type : type.on(second)).send(minute((n * 7) % 50), { n: (n * 7) % 50 }),
        ),
      );
      expect(replies.map((reply) => reply.status)).toEqual(Array(50).fill(201));
    } finally {
      await second.stop();
    }
    const versions = await type.versions();
    expect(versions.map((version) => version.number).sort((a, b) => a - b)).toEqual(
      Array.from({ length: 50 }, (_, n) => n + 1),
    );
    for (const [n, { changes }] of [...versions.entries()].slice(1)) {
      expect(changes).toEqual([{ kind: 'changed', path: '/n', before: n - 1, after: n }]);
    }
  });

  it('does not trust its cache after another server has written', async () => {
    const type = await chronicle.addType();
    const alone = await chronicle.addType();
    const second = await chronicle.another();
    try {
      for (let n = 0; n < 6; n++) {
        await (n % 3 === 1 ? type.on(second) : type).send(minute(n), { [`k${n}`]: n });
        await alone.send(minute(n), { [`k${n}`]: n });
      }
    } finally {
      await second.stop();
    }
    expect(await indexOf(chronicle, type)).toEqual(await indexOf(chronicle, alone));
  });
});
