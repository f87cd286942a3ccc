import { describe, expect, it } from 'vitest';
import { eraseFrom, pruneType } from '../retention/support.js';
import { useChronicle } from '../support/chronicle.js';
import { ENGINES } from '../support/databases.js';
import { expectSound, tablesHolding } from '../support/soundness.js';
import { changesOf, edit, editorsOf, recordEach } from './told.js';

const tea = (price, rest) => ({ name: 'Tea', price, ...rest });
const priced = (at, from, to) => edit(at, tea(to), { previous: tea(from) });

describe.each(ENGINES)('the state before an event, on %s', (engine) => {
  const chronicle = useChronicle(engine);
  const found = async (type, query) =>
    (await chronicle.api(`/changes?type=${type.tracked.name}&source=shop&${query}`)).body.data.map(
      ({ number }) => number,
    );

  async function withGap(options) {
    const type = await chronicle.addType({ options });
    await recordEach(type, [
      edit(0, tea(5, { stock: 1 }), { action: 'create' }),
      edit(2, tea(7, { stock: 2 }), { previous: tea(6, { stock: 2 }) }),
    ]);
    return type;
  }

  it('is what a first version is measured against, and is no version itself', async () => {
    const type = await chronicle.addType();
    await recordEach(type, [priced(0, 5, 6)]);
    const [version, ...others] = await type.versions();
    expect([version.number, version.gap, others]).toEqual([1, undefined, []]);
    expect(await changesOf(type)).toEqual([['/price 5 > 6']]);
    expect(await editorsOf(type)).toEqual({ '/name': null, '/price': 'editor0' });
    expect([await found(type, 'path=/price&before=5'), await found(type, 'path=/name')]).toEqual([[1], []]);

    const admin = await chronicle.signIn();
    expect((await admin.get(`${type.path}/a`)).text).toContain('The old values here come from the sender');
    const { text } = await admin.get(`${type.path}/a?field=/name`);
    expect([text.includes('editor0'), text.includes('not set')]).toEqual([false, false]);
    expect(JSON.parse((await admin.get(`${type.path}/a?version=1&download=before`)).html)).toEqual(tea(5));
    expect(JSON.parse((await admin.get(`${type.path}/a?version=1&download=patch`)).html)).toEqual([
      { op: 'replace', path: '/price', value: 5 },
    ]);
  });

  it('shows a gap, and credits the editor with only their own change', async () => {
    const type = await withGap();
    expect((await type.versions()).map(({ gap }) => gap)).toEqual([undefined, true]);
    expect((await changesOf(type))[1]).toEqual([
      'missed /price 5 > 6',
      'missed /stock 1 > 2',
      '/price 6 > 7',
    ]);
    expect(await editorsOf(type)).toEqual({ '/name': 'editor0', '/price': 'editor2', '/stock': null });
    expect(await found(type, 'path=/stock&after=2')).toEqual([2]);
    expect(await found(type, 'path=/stock&changed_by=editor2')).toEqual([]);
    expect(await found(type, 'path=/price&changed_by=editor2')).toEqual([2]);

    const admin = await chronicle.signIn();
    expect((await admin.get(`${type.path}/a`)).text).toContain(
      'Who made that change, and when, is not known',
    );
    const csv = (await admin.get(`/-/changes?type=${type.tracked.name}&format=csv`)).html.replaceAll('"', '');
    expect(csv.match(/update,.*/g)).toEqual([
      'update,,editor2,,changed,/price,,6,7',
      'update,missed,,,changed,/price,,5,6',
      'update,missed,,,changed,/stock,,1,2',
    ]);
    expect((await admin.get(`${type.path}/a?field=/stock`)).text).not.toContain('editor2');
    expect(JSON.parse((await admin.get(`${type.path}/a?version=2&download=patch`)).html)).toEqual([
      { op: 'replace', path: '/price', value: 6 },
    ]);
    await expectSound(type);
  });

  it('loses its gap when the missed event comes, and gets one when another comes between', async () => {
    const type = await chronicle.addType();
    await recordEach(type, [priced(0, 4, 5), priced(4, 6, 7), priced(2, 5, 6)]);
    expect(await changesOf(type)).toEqual([['/price 4 > 5'], ['/price 5 > 6'], ['/price 6 > 7']]);
    await recordEach(type, [priced(3, 6, 9)]);
    expect((await changesOf(type)).slice(2)).toEqual([
      ['/price 6 > 9'],
      ['missed /price 9 > 6', '/price 6 > 7'],
    ]);
    await expectSound(type);
  });

  it('is not stored, and is no gap, where only ignored paths differ', async () => {
    const type = await chronicle.addType({ options: { ignore: '/etag' } });
    await recordEach(type, [
      edit(0, tea(5, { etag: 1 })),
      edit(1, tea(6, { etag: 3 }), { previous: tea(5, { etag: 'plover' }) }),
    ]);
    expect((await changesOf(type))[1]).toEqual(['/price 5 > 6']);
    expect(await tablesHolding(chronicle, 'plover')).toEqual([]);
  });

  it('may be partial, and then says nothing of other fields', async () => {
    const type = await chronicle.addType();
    const told = (price) => ({ previous: { price }, previousIsPartial: true });
    await recordEach(type, [edit(0, tea(5), told(4)), edit(1, tea(7, { name: 'Chai' }), told(6))]);
    expect(await changesOf(type)).toEqual([
      ['/price 4 > 5'],
      ['missed /price 5 > 6', '/name "Tea" > "Chai"', '/price 6 > 7'],
    ]);
  });

  it('is the last state of a deleted object, with which its deleter is not credited', async () => {
    const type = await chronicle.addType();
    await recordEach(type, [edit(0, tea(5)), edit(1, undefined, { action: 'delete', previous: tea(6) })]);
    expect((await changesOf(type))[1]).toEqual(['missed /price 5 > 6']);
    expect((await editorsOf(type))['/price']).toBe(null);
  });

  it.each(['123', '132', '213', '231', '312', '321'])(
    'orders edits of one second that arrive as %s',
    async (order) => {
      const type = await chronicle.addType();
      const edits = [...order].map(Number).map((step) => priced(1, step - 1, step));
      await recordEach(type, [edit(1, tea(0), { action: 'create' }), ...edits]);
      expect((await changesOf(type)).slice(1)).toEqual([
        ['/price 0 > 1'],
        ['/price 1 > 2'],
        ['/price 2 > 3'],
      ]);
      expect((await type.object('a')).body.data.price).toBe(3);
    },
  );

  it('keeps an edit and its undoing, in one second, in their order of arrival', async () => {
    const type = await chronicle.addType();
    await recordEach(type, [priced(1, 5, 6), priced(1, 6, 5)]);
    expect(await changesOf(type)).toEqual([['/price 5 > 6'], ['/price 6 > 5']]);
  });

  describe('holds no secret', () => {
    const login = (at, from, to) => edit(at, { pin: to, n: at }, { previous: { pin: from, n: -at } });

    it('that is redacted', async () => {
      const type = await chronicle.addType({ options: { redact: '/pin, /key' } });
      await recordEach(type, [edit(1, { pin: 'egret', key: 'x' }, { previous: { pin: 'heron', key: 'x' } })]);
      expect((await changesOf(type))[0][0]).toMatch(/^\/pin "\[redacted:\w+\]" > "\[redacted:\w+\]"$/);
      expect(await tablesHolding(chronicle, 'heron')).toEqual([]);
      const page = await (await chronicle.signIn()).get(`/admin/types/${type.tracked.id}`);
      expect(page.text).not.toContain('matches nothing');
    });

    it('whose path was erased, even if a later event quotes it', async () => {
      const type = await chronicle.addType();
      await recordEach(type, [login(1, 'stork', 'crane')]);
      await eraseFrom(type, 'a', ['/pin']);
      await recordEach(type, [login(2, 'crane', 'new')]);
      expect((await changesOf(type))[1][0]).toBe('missed /n 1 > -2');
      for (const pin of ['stork', 'crane']) expect(await tablesHolding(chronicle, pin)).toEqual([]);
    });

    it('that was erased from a list, or that an edit of another field only repeats', async () => {
      const type = await chronicle.addType();
      const [both, one] = [[{ mail: 'wren' }, { mail: 'lark' }], [{ mail: 'lark' }]];
      await recordEach(type, [edit(0, { contacts: both, n: 1 })]);
      await eraseFrom(type, 'a', ['/contacts/*']);
      await recordEach(type, [edit(1, { contacts: one, n: 2 }, { previous: { contacts: both, n: 1 } })]);
      expect((await changesOf(type))[1]).toEqual([
        expect.stringMatching(/^\/contacts\/0 "\[redacted:\w+\]" > undefined$/),
        '/n 1 > 2',
      ]);
      for (const mail of ['wren', 'lark']) expect(await tablesHolding(chronicle, mail)).toEqual([]);
    });

    it.each([[[]], [['/pin']]])('that a delete brings after an erasure of %j', async (paths) => {
      const type = await chronicle.addType();
      for (const [objectId, content] of [
        ['a', 'previous'],
        ['b', 'data'],
      ]) {
        await recordEach(type, [edit(0, { pin: 'robin' }, { objectId })]);
        await eraseFrom(type, objectId, paths);
        const deletion = edit(1, undefined, { objectId, action: 'delete', [content]: { pin: 'robin' } });
        expect(await recordEach(type, [deletion])).toEqual(['recorded']);
      }
      expect(await tablesHolding(chronicle, 'robin')).toEqual([]);
    });

    it('that the first event after an erasure brings, though it comes second', async () => {
      const type = await chronicle.addType();
      await recordEach(type, [edit(0, { pin: 'raven' })]);
      await eraseFrom(type, 'a');
      await recordEach(type, [login(3, 'anonymous', 'x'), login(2, 'raven', 'anonymous')]);
      expect(await tablesHolding(chronicle, 'raven')).toEqual([]);
    });

    it('of an object that was erased, or of a version that was pruned', async () => {
      const type = await chronicle.addType();
      await recordEach(type, [login(1, 'swift', 'snipe')]);
      await eraseFrom(type, 'a');
      await recordEach(type, [login(2, 'snipe', 'x'), login(3, 'finch', 'y')]);
      await pruneType(type, { keep: 1 });
      for (const pin of ['swift', 'snipe', 'finch']) expect(await tablesHolding(chronicle, pin)).toEqual([]);
      expect((await type.versions()).map(({ gap, changes }) => [gap, changes])).toEqual([[undefined, []]]);
      await expectSound(type);
    });
  });

  it('is unknown in a first update from a built-in sender, so nobody is credited', async () => {
    const sender = await chronicle.addType({ plugin: 'Contentful' });
    const program = await chronicle.addType();
    for (const type of [sender, program]) await recordEach(type, [edit(0, tea(5)), edit(1, tea(6))]);
    expect(await editorsOf(sender)).toEqual({ '/name': null, '/price': 'editor1' });
    expect(await editorsOf(program)).toEqual({ '/name': 'editor0', '/price': 'editor1' });
    expect([await found(sender, 'path=/name'), await found(sender, 'path=/name&changed_by=editor0')]).toEqual(
      [[1], []],
    );
    const page = await (await chronicle.signIn()).get(`${sender.path}/a`);
    expect(page.text).toContain('The sender did not say what this edit changed');
  });
});
