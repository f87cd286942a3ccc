import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { eraseFrom, pruneType } from '../retention/support.js';
import { useChronicle } from '../support/chronicle.js';
import { ENGINES } from '../support/databases.js';
import { expectSound, tablesHolding } from '../support/soundness.js';
import { exportOf, importInto, startChronicle } from '../transfer/support.js';
import { changesOf, edit, editorsOf, recordEach } from './told.js';

const PARTIAL = { partial: true };

const value = fc.constantFrom(0, 1, null, { x: 0 }, { x: 1, y: 0 }, [0], [0, 1]);
const state = fc.dictionary(fc.constantFrom('a', 'b', 'c', 'etag'), value, { noNullPrototype: true });
const sometimes = (arbitrary) => fc.option(arbitrary, { nil: undefined, freq: 2 });
const story = fc
  .array(
    fc.record({
      action: fc.constantFrom('update', 'update', 'update', 'update', 'create', 'delete'),
      data: fc.option(state, { nil: undefined }),
      partial: fc.boolean(),
      unknown: sometimes(fc.subarray(['/a', '/b', '/b/x', '/c/y'])),
      previous: sometimes(fc.oneof(state, fc.constant('as stored'))),
      previousIsPartial: fc.boolean(),
    }),
    { minLength: 2, maxLength: 7 },
  )
  .map((events) =>
    events.map(({ data, previous, ...fields }, at) =>
      edit(at, data, { ...fields, previous: previous === 'as stored' ? events[at - 1]?.data : previous }),
    ),
  );

/** All that a reader can learn of a history but the order of its arrival. */
async function shown(type, id) {
  const byPath = (changes) => changes?.toSorted((a, b) => a.path.localeCompare(b.path));
  const versions = (await type.versions(id)).map(({ changed_by, data, changes, gap, missed }) => ({
    changed_by,
    data,
    gap,
    changes: byPath(changes),
    missed: byPath(missed),
  }));
  const { '/etag': _, ...editors } = await editorsOf(type, id);
  return {
    versions,
    editors: Object.fromEntries(Object.entries(editors).filter(([path]) => !path.startsWith('/etag'))),
  };
}

describe.each(ENGINES)('an event that does not know its whole object, on %s', (engine) => {
  const chronicle = useChronicle(engine);

  it('merges whole top-level fields, and null is a value', async () => {
    const type = await chronicle.addType();
    await recordEach(type, [
      edit(0, { name: 'Tea', price: 5, origin: { country: 'IN', region: 'Assam' } }),
      edit(1, { price: 6 }, PARTIAL),
      edit(2, { price: null, origin: { country: 'IN' } }, PARTIAL),
    ]);
    expect((await changesOf(type)).slice(1)).toEqual([
      ['/price 5 > 6'],
      ['/price 6 > null', '/origin/region "Assam" > undefined'],
    ]);
  });

  it('keeps the earlier value at an unknown path', async () => {
    const type = await chronicle.addType();
    await recordEach(type, [
      edit(0, { row: { text: 'Long', n: 1 } }),
      edit(1, { row: { text: '__unavailable', n: 2 } }, { unknown: ['/row/text'] }),
    ]);
    expect((await changesOf(type))[1]).toEqual(['/row/n 1 > 2']);
  });

  it.each([
    [{ price: 5 }, PARTIAL],
    [{ name: '?', price: 5 }, { unknown: ['/name'] }],
  ])('does not show as added what %j left out, when it first comes', async (data, fields) => {
    const type = await chronicle.addType();
    await recordEach(type, [edit(0, data, fields), edit(1, { name: 'Tea', price: 6 })]);
    expect(await changesOf(type)).toEqual([['/price undefined > 5'], ['/price 5 > 6']]);
    expect(await editorsOf(type)).toEqual({ '/name': null, '/price': 'editor1' });
  });

  it('inherits nothing from a deleted object with the same id', async () => {
    const type = await chronicle.addType();
    await recordEach(type, [
      edit(0, { name: 'Tea', price: 5 }),
      edit(1, undefined, { action: 'delete' }),
      edit(2, { name: 'Coffee' }, { action: 'create', ...PARTIAL }),
    ]);
    expect((await type.object('a')).body.data).toEqual({ name: 'Coffee' });
  });

  it('passes a late value down a long history, but not one that was erased', async () => {
    const type = await chronicle.addType();
    const text = 'It stays. '.repeat(30);
    await type.record(Array.from({ length: 700 }, (_, at) => edit(at + 2, { n: at, text }, PARTIAL)));
    await recordEach(type, [edit(1, { name: 'Tea' }, PARTIAL)]);
    expect((await type.object('a')).body).toMatchObject({
      data: { name: 'Tea', n: 699 },
      changes: [{ path: '/n' }],
    });
    await recordEach(type, [edit(800, { pin: 'egret' }, PARTIAL)]);
    await eraseFrom(type, 'a', ['/pin']);
    await recordEach(type, [edit(0, { pin: 'heron' }, PARTIAL)]);
    expect((await type.object('a', '?version=700')).body.data.pin).toMatch(/^\[redacted/);
    expect(await tablesHolding(chronicle, 'heron')).toEqual([]);
    await expectSound(type, { unusedPaths: true });
  });

  it('keeps what it inherited when earlier versions are pruned', async () => {
    const type = await chronicle.addType();
    await recordEach(type, [edit(0, { name: 'Tea' }, PARTIAL), edit(1, { price: 5 }, PARTIAL)]);
    await pruneType(type, { keep: 1 });
    await recordEach(type, [edit(2, { name: 'Tea', price: 6, stock: 3 })]);
    const elsewhere = await startChronicle('sqlite');
    await importInto(elsewhere, await exportOf(chronicle, '--all', '--in', type.fullName));
    for (const there of [type, type.on(elsewhere)])
      expect(await changesOf(there)).toEqual([[], ['/price 5 > 6']]);
  });

  it.each([
    [{ data: [1], partial: true }, 'must be an object'],
    [{ data: {}, unknown: ['name'] }, 'JSON Pointers'],
    [{ data: {}, previous: 1, previousIsPartial: true }, 'must be an object'],
  ])('is refused as %j', async (fields, cause) => {
    const type = await chronicle.addType();
    await expect(type.record([edit(0, undefined, fields)])).rejects.toThrow(cause);
  });

  it('gives the same history in any order of arrival, and after export and import', async () => {
    const type = await chronicle.addType({ options: { ignore: '/etag' } });
    const shuffled = story.chain((events) =>
      fc.tuple(fc.constant(events), fc.shuffledSubarray(events, { minLength: events.length }), fc.boolean()),
    );
    const ids = [];
    await fc.assert(
      fc.asyncProperty(shuffled, async ([inOrder, anyOrder, together]) => {
        const [one, other] = [`${ids.length}`, `${ids.length} shuffled`];
        ids.push(other);
        await type.record(inOrder.map((event) => ({ ...event, objectId: one })));
        const events = anyOrder.map((event) => ({ ...event, objectId: other }));
        await (together ? type.record(events) : recordEach(type, events));
        expect(await shown(type, other)).toEqual(await shown(type, one));
      }),
      { numRuns: Number(process.env.PROPERTY_RUNS ?? 60) },
    );

    const elsewhere = await startChronicle('sqlite');
    await importInto(elsewhere, await exportOf(chronicle, '--all', '--in', type.fullName));
    for (const id of ids) expect(await shown(type.on(elsewhere), id)).toEqual(await shown(type, id));
    await expectSound(type, { unusedPaths: true });
  });
});
