import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { diff } from '../../src/diff/diff.js';
import { jsonPatch } from '../../src/diff/json-patch.js';
import { canonical } from '../../src/json/canonical.js';
import { applyChanges } from '../support/apply-changes.js';
import { editedPair, SEEDED } from '../support/arbitraries.js';

const range = (length, make) => Array.from({ length }, (_, index) => make(index));
const edit = (items, index, fields) => items.with(index, { ...items[index], ...fields });

/** The changes in short, once they are known to apply in both directions. */
function brief(before, after, arrayKeys = []) {
  const { changes } = diff(before, after, arrayKeys);
  expect(canonical(applyChanges(before, changes))).toBe(canonical(after));
  expect(canonical(applyChanges(after, diff(after, before, arrayKeys).changes))).toBe(canonical(before));
  return changes.map(({ kind, from, path }) => [kind, from, path].filter(Boolean).join(' '));
}

const WORDS = ['Alder', 'Birch', 'Cedar', 'Elm', 'Fir', 'Hazel', 'Larch', 'Maple', 'Oak', 'Pine'];
const SHARED = { Region: 'North', Active: true, Final: false, Crews: null, Engines: null, Injuries: null };
const fire = (n) => ({
  UniqueId: `f${n}-9c`,
  Name: `${WORDS[n]} Fire`,
  Latitude: 34.5 + n,
  Started: `2022-06-1${n}T06:00:00Z`,
  ...SHARED,
});

describe('an item that leaves while a similar one arrives', () => {
  it.each([
    ['UniqueId', fire],
    ['an id and nothing else', (n) => ({ OUTAGE_ID: 700 + n, ...SHARED })],
    ['a code under any name', (n) => ({ callsign: `K${n}X`, ...SHARED })],
    ['a nested id', (n) => ({ type: 'Feature', properties: fire(n) })],
    ['a name and a place', (n) => ({ Name: `${WORDS[n]} Fire`, Latitude: 34.5 + n, ...SHARED })],
    ['a code beside a repeated id', (n) => ({ shop_id: 1, isbn: `97-x${n}`, ...SHARED })],
  ])('is removed wherever it stood, in a list keyed by %s', (_name, make) => {
    const before = range(5, make);
    for (const at of [0, 2, 4])
      expect(brief(before, before.with(at, make(9)))).toEqual([`removed /${at}`, `added /${at}`]);
    expect(brief(before, [...before.slice(1), make(9)])).toEqual(['removed /0', 'added /4']);
  });

  it.each(['UniqueId', 'id'])(
    'is removed from a list in which no %s lasts, however many nulls they share',
    (key) => {
      const nulls = Object.fromEntries(range(20, (n) => [`field${n}`, null]));
      const tag = (n) => ({ [key]: `6b2f${n}`, name: WORDS[n], ...nulls });
      expect(brief([tag(0)], [tag(2)])).toEqual(['removed /0', 'added /0']);
      expect(brief([tag(0), tag(1)], [tag(2)])).toEqual(['removed /0', 'removed /1', 'added /0']);
    },
  );

  it.each([1, 2])('is removed from a list of %i', (length) => {
    const before = range(length, fire);
    expect(brief(before, before.with(0, fire(9)))).toEqual(['removed /0', 'added /0']);
  });

  it.each([
    ['place', (n) => ({ position: n + 1 })],
    ['price', (n) => ({ price: 7 * n + 3 })],
    ['county', (n) => ({ County: `${WORDS[n]} County` })],
    ["county's id", (n) => ({ CountyId: 7 * n + 3 })],
  ])('is removed though the new one takes over its %s', (_name, extra) => {
    const before = range(4, (n) => ({ ...extra(n), ...fire(n) }));
    expect(brief(before, edit(before, 1, fire(9)))).toEqual(['removed /1', 'added /1']);
  });

  it('is removed though it leaves one of two ids behind, if the other fields side with the id that goes', () => {
    const outage = (n, circuit) => ({
      circuit_id: circuit,
      outage_id: 70 + n,
      city: WORDS[n],
      device: `d${n}`,
    });
    const before = range(4, (n) => outage(n, 20 + n));
    expect(brief(before, before.with(1, outage(9, 21)))).toEqual(['removed /1', 'added /1']);
  });

  it('is removed when most of the list is replaced', () => {
    const kinds = brief(range(4, fire), [3, 4, 5, 6].map(fire)).map((change) => change.split(' ')[0]);
    expect(kinds).toEqual(['removed', 'removed', 'removed', 'added', 'added', 'added']);
  });
});

describe('a list in which every item changes', () => {
  it.each([
    ['sku', 400, (n) => `S-${n}`],
    ['sku', 5000, (n) => `S-${n}`],
    ['name', 400, (n) => `Tea number ${n}`],
    ['station', 2000, (n) => 9000 + 3 * n],
  ])('pairs by %s among %i items, though each price passes to a neighbour', (key, length, value) => {
    const item = (n, price) => ({ price, [key]: value(n), currency: 'EUR', stocked: true });
    const before = range(length, (n) => item(n, 10 + n));
    const after = [item(-1, 5), ...range(length, (n) => item(n, 11 + n))];
    expect(brief(before, after)).toEqual(['added /0', ...range(length, (n) => `changed /${n + 1}/price`)]);
  });

  it.each(['order', 'number'])('does not pair by a shifting %s', (name) => {
    const steps = (words) => words.map((text, index) => ({ [name]: index + 1, text }));
    expect(brief(steps(['Boil', 'Pour', 'Wait']), steps(['Fill', 'Boil', 'Pour', 'Wait']))).toEqual([
      'added /0',
      ...[1, 2, 3].map((n) => `changed /${n}/${name}`),
    ]);
  });

  it.each([2, 5, 2000])('finds the edit among %i renumbered components', (length) => {
    const component = (id, n) => ({ id, __component: 'page.text', body: `Part${n}` });
    const before = range(length, (n) => component(n + 1, n));
    const after = range(length, (n) => component(n + 5001, n || 'Intro'));
    expect(brief(before, after).filter((change) => !/^changed .*\/id$/.test(change))).toEqual([
      'changed /0/body',
    ]);
  });
});

describe('an edit of a field that is unique', () => {
  const text = (n) => ({ type: 'text', format: 0, text: WORDS[n] });

  it.each([
    ['a name', (n) => ({ name: WORDS[n], ...SHARED }), { name: 'Yew' }],
    ['a name beside a price', (n) => ({ name: WORDS[n], price: 5 + n }), { name: 'Yew' }],
    ['a price', (n) => ({ price: 5 + n, currency: 'EUR' }), { price: 99 }],
    ['a price as text', (n) => ({ price: `${5 + n}.00`, currency: 'EUR' }), { price: '9.50' }],
    ['a date', (n) => ({ due: `2026-01-1${n}`, done: false }), { due: '2026-03-01' }],
    ['an address beside a label', (n) => ({ url: `/p${n}`, label: WORDS[n] }), { url: '/new' }],
    ['a rich-text node', text, { text: 'Yew' }],
    ['a revision id', (n) => ({ name: WORDS[n], revisionId: `r${n}` }), { revisionId: 'r9' }],
    [
      'a comment with its date',
      (n) => ({ body: `Fell the old ${WORDS[n]}`, at: `2026-01-1${n}`, ...SHARED }),
      { body: 'Keep the old Alder', at: '2026-03-01' },
    ],
    ['all but the id', fire, { Name: 'Yew Complex', Latitude: 1, Started: '2022-01-01T00:00:00Z' }],
  ])('is an edit: %s', (_name, make, fields) => {
    for (const length of [1, 2, 3, 8]) {
      const before = range(length, make);
      expect(brief(before, edit(before, 0, fields))).toEqual(
        Object.keys(fields).map((key) => `changed /0/${key}`),
      );
    }
  });

  it('is an edit when one item has a new address and another a new label', () => {
    const before = range(6, (n) => ({ url: `/p${n}`, label: WORDS[n] }));
    const after = edit(edit(before, 1, { url: '/new' }), 3, { label: 'Yew' });
    expect(brief(before, after)).toEqual(['changed /1/url', 'changed /3/label']);
  });

  it("is an edit when the id is that of an item's image", () => {
    const before = range(4, (n) => ({ caption: WORDS[n], image: { id: 20 + n } }));
    expect(brief(before, edit(before, 1, { image: { id: 9 } }))).toEqual(['changed /1/image/id']);
  });
});

describe('array keys', () => {
  const row = (id, seat) => ({ id, seat });
  const [before, after] = [
    [row(1, 'a'), row(2, 'b')],
    [row(1, 'b'), row(2, 'c')],
  ];

  it('override the guess with the first name that the items have', () => {
    expect(brief(before, after, ['sku'])).toEqual(['changed /0/seat', 'changed /1/seat']);
    expect(brief(before, after, ['sku', 'seat', 'id'])).toEqual(['removed /0', 'changed /0/id', 'added /1']);
  });

  it('apply to a patch', () => {
    expect(jsonPatch({ rows: before }, { rows: after }, ['seat'])[0]).toEqual({
      op: 'remove',
      path: '/rows/0',
    });
  });

  it('tell apart the items of a list of one', () => {
    expect(brief([{ name: 'a', ...SHARED }], [{ name: 'b', ...SHARED }], ['name'])).toEqual([
      'removed /0',
      'added /0',
    ]);
  });

  it('pair items that share a value by likeness, and with no other value', () => {
    const line = (seat, note) => ({ seat, note, ...SHARED });
    expect(
      brief(
        [line('a', 'by the door'), line('a', 'near a window')],
        [line('b', 'by the door'), line('a', 'near one window')],
        ['seat'],
      ),
    ).toEqual(['removed /0', 'added /0', 'changed /1/note']);
  });

  it('pair items that share a value in order, where they are too many to compare', () => {
    const lines = (price) => range(2000, (n) => ({ seat: n >> 1, price }));
    expect(brief(lines(1), [{ seat: -1 }, ...lines(2)], ['seat'])).toHaveLength(2001);
  });

  it('pair items without the field by likeness', () => {
    const items = [{ seat: 'a' }, { seat: null, n: 1, ...SHARED }];
    expect(brief(items, edit(items, 1, { seat: 'b' }), ['seat'])).toEqual(['changed /1/seat']);
  });
});

it('gives changes that apply in both directions, whatever the key', () => {
  const value = fc.oneof(fc.nat(30), fc.constantFrom(null, '', ...WORDS, 'red fox', 'red hen'));
  const list = fc.array(fc.record({ sku: value, a: value, name: value, id: value }, { requiredKeys: ['a'] }));
  const lists = fc.tuple(list, list, list).map(([kept, gone, come]) => [
    [...kept, ...gone.slice(0, 2)],
    [...come.slice(0, 2), ...kept.map((item, index) => (index % 2 ? item : { ...item, ...come[index] }))],
  ]);
  fc.assert(
    fc.property(fc.oneof(lists, editedPair), fc.subarray(['a', 'sku']), ([before, after], keys) => {
      brief(before, after, keys);
    }),
    SEEDED,
  );
});
