import fc from 'fast-check';
import jsonPatchLibrary from 'fast-json-patch';
import { describe, expect, it } from 'vitest';
import { diff } from '../../src/diff/diff.js';
import { jsonPatch } from '../../src/diff/json-patch.js';
import { canonical } from '../../src/json/canonical.js';
import { parseJson } from '../../src/json/exact-json.js';
import { valueAt } from '../../src/json/pointer.js';
import { applyChanges } from '../support/apply-changes.js';
import { editedPair, SEEDED, smallJson } from '../support/arbitraries.js';

const range = (length, make = (index) => index) => Array.from({ length }, (_, index) => make(index));
const brief = (before, after) =>
  diff(before, after).changes.map(({ kind, from, path }) => [kind, from, path].filter(Boolean).join(' '));
const pairs = fc.oneof(editedPair, fc.tuple(smallJson, smallJson));
const link = (id) => ({ sys: { type: 'Link', linkType: 'Entry', id } });
const block = (text) => ({ type: 'text', text });
const [A, B, C] = ['apples grow on trees', 'boats float on water', 'cats sleep all day'].map(block);

const EXAMPLES = [
  ['key order', { a: 1, b: 2 }, { b: 2, a: 1 }, []],
  ['the spelling of a number', parseJson('[1.0, 1e2, 1.00000000000000000000]'), [1, 100, 1], []],
  ['long numbers', parseJson('{"n":9007199254740992}'), parseJson('{"n":9007199254740993}'), ['changed /n']],
  ['an empty object and array', { m: {} }, { m: [] }, ['changed /m']],
  ['null and absent', { v: null }, {}, ['removed /v']],
  ['an inherited name', {}, { toString: 1 }, ['added /toString']],
  [
    'a change under __proto__',
    parseJson('{"__proto__":{"a":1}}'),
    parseJson('{"__proto__":{"a":2}}'),
    ['changed /__proto__/a'],
  ],
  [
    'keys that need escaping',
    { 'p/q': 1, '~': 1, '': 1 },
    { 'p/q': 2, '~': 2, '': 2 },
    ['changed /p~1q', 'changed /~0', 'changed /'],
  ],
  [
    'an item before 50 with ids',
    range(50, (id) => ({ id })),
    [{ id: 99 }, ...range(50, (id) => ({ id }))],
    ['added /0'],
  ],
  [
    'an item before 50 without ids',
    range(50, (n) => ({ n })),
    [{ n: 99 }, ...range(50, (n) => ({ n }))],
    ['added /0'],
  ],
  [
    'the last moved first and edited, by id',
    [{ id: 1 }, { id: 2 }, { id: 3, n: 1 }],
    [{ id: 3, n: 2 }, { id: 1 }, { id: 2 }],
    ['moved /2 /0', 'changed /0/n'],
  ],
  [
    'the last moved first and edited, by likeness',
    [A, B, C],
    [block('cats sleep all night'), A, B],
    ['moved /2 /0', 'changed /0/text'],
  ],
  ['the first moved last', [1, 2, 3, 4], [2, 3, 4, 1], ['moved /0 /3']],
  [
    'identity in sys.id',
    [
      { sys: { id: 'x' }, n: 1 },
      { sys: { id: 'y' }, n: 2 },
    ],
    [{ sys: { id: 'y' }, n: 1 }],
    ['removed /0', 'changed /0/n'],
  ],
  ['repeated items against themselves', [{}, { id: 7 }, { id: 7 }], [{}, { id: 7 }, { id: 7 }], []],
  ['repeated items less the last', [{}, { id: 7 }, { id: 7 }], [{}, { id: 7 }], ['removed /2']],
  [
    'repeated items in the middle',
    [5, 0, 1, 2, 0, 6],
    [7, 1, 2, 0, 8],
    ['changed /0', 'removed /1', 'changed /4'],
  ],
  ['a replaced scalar', [1, 2, 3], [1, 5, 3], ['changed /1']],
  [
    'another id, so another thing',
    [{ id: 1, name: 'a' }],
    [{ id: 2, name: 'b' }],
    ['removed /0', 'added /0'],
  ],
  [
    'renumbered items',
    [
      { id: 2, text: 'Boil' },
      { id: 3, text: 'Pour' },
    ],
    [
      { id: 4, text: 'Boil' },
      { id: 5, text: 'Pour' },
    ],
    ['changed /0/id', 'changed /1/id'],
  ],
  [
    'one link dropped and another added',
    ['a', 'b'].map(link),
    ['b', 'c'].map(link),
    ['removed /0', 'added /1'],
  ],
  ['the last link replaced', ['a', 'b'].map(link), ['a', 'c'].map(link), ['removed /1', 'added /1']],
  ['items that are only an id', [{ id: 1 }], [{ id: 2 }], ['removed /0', 'added /0']],
  ['a renumbered item', [{ id: 1, ...A }], [{ id: 2, ...A }], ['changed /0/id']],
  [
    'a removal inside a shifted item',
    [{ id: 1, x: 1 }],
    [{ id: 0 }, { id: 1 }],
    ['added /0', 'removed /0/x'],
  ],
];

describe('diff', () => {
  it.each(EXAMPLES)('reports %s', (_name, before, after, expected) => {
    expect(brief(before, after)).toEqual(expected);
    expect(canonical(applyChanges(after, diff(after, before).changes))).toBe(canonical(before));
  });

  it('adds the top-level fields of a first version', () => {
    expect(brief(undefined, { a: { b: 1 }, c: 2 })).toEqual(['added /a', 'added /c']);
    expect(diff(undefined, 5).changes).toEqual([{ kind: 'added', path: '', after: 5 }]);
  });

  it('gives the new value when applied to the old', () => {
    fc.assert(
      fc.property(pairs, ([before, after]) => {
        const { changes } = diff(before, after);
        expect(canonical(applyChanges(before, changes))).toBe(canonical(after));
        for (const change of changes) {
          if ('after' in change) expect(valueAt(after, change.path)).toBe(change.after);
          if (change.kind === 'removed') expect(valueAt(before, change.path)).toBe(change.before);
        }
      }),
      { ...SEEDED, numRuns: 5000 },
    );
  });

  it('reverses 20,000 items with the fewest moves', () => {
    const items = range(20_000, (id) => ({ id }));
    const { changes, coarse } = diff(items, items.toReversed());
    expect([changes.length, coarse]).toEqual([19_999, false]);
    expect(applyChanges(items, changes)).toEqual(items.toReversed());
  });

  it('says so when it gets coarser, and stays correct', () => {
    const before = range(5000, (n) => ({ n, text: 'old' }));
    const after = range(5001, (n) => ({ n: n - 1, text: 'new' }));
    const { changes, coarse } = diff(before, after);
    expect(coarse).toBe(true);
    expect(applyChanges(before, changes)).toEqual(after);
  });

  it('changes a value as a whole below a huge key', () => {
    const key = 'k'.repeat(20_000);
    const [before, after] = [0, 1].map((n) => range(1000, (id) => ({ id, n })));
    expect(diff({ [key]: before }, { [key]: after })).toEqual({
      changes: [{ kind: 'changed', path: `/${key}`, before, after }],
      coarse: true,
    });
  });

  it('changes a value as a whole below a long path, once the paths would come to millions of characters', () => {
    const key = 'k'.repeat(1000);
    const compare = (count) => diff(...[0, 1].map((n) => ({ [key]: range(count, (id) => ({ id, n })) })));
    expect(compare(1000).changes).toHaveLength(1000);
    expect(compare(5000)).toMatchObject({ changes: [{ kind: 'changed', path: `/${key}` }], coarse: true });
  });

  it('compares values nested to the limit', () => {
    const nested = (leaf) => parseJson(`${'['.repeat(512)}${leaf}${']'.repeat(512)}`);
    expect(brief(nested(1), nested(2))).toEqual([`changed ${'/0'.repeat(512)}`]);
  });
});

describe('jsonPatch', () => {
  // The library that checks the patches cannot handle these two keys.
  const tame = (value) => JSON.parse(JSON.stringify(value).replace(/__proto__|toString/g, '$&_'));

  it('is applied by another implementation to give the new value', () => {
    fc.assert(
      fc.property(pairs, (pair) => {
        const [before, after] = tame(pair);
        expect(
          jsonPatchLibrary.applyPatch(before, jsonPatch(before, after), false, false).newDocument,
        ).toEqual(after);
      }),
      { ...SEEDED, numRuns: 5000 },
    );
  });

  it('moves an item instead of sending it again', () => {
    expect(jsonPatch([A, B, C], [B, C, A])).toEqual([{ op: 'move', from: '/0', path: '/2' }]);
  });

  it('replaces an array whose moves are too many to place', () => {
    const items = range(20_000);
    expect(jsonPatch({ items }, { items: items.toReversed() })).toEqual([
      { op: 'replace', path: '/items', value: items.toReversed() },
    ]);
  });
});
