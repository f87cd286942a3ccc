import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, describe, expect, it } from 'vitest';
import { compileSchema } from '../../src/catalog/schemas/compile.js';
import { parseJson } from '../../src/json/exact-json.js';
import { scratchFolder } from '../support/databases.js';

const folder = scratchFolder();
afterAll(folder.remove);

const DRAFT_7 = 'http://json-schema.org/draft-07/schema#';
const DRAFT_2019 = 'https://json-schema.org/draft/2019-09/schema';
const DRAFT_2020 = 'https://json-schema.org/draft/2020-12/schema';

function compile(schema, others = {}) {
  for (const [name, content] of Object.entries({ 'main.json': schema, ...others }))
    writeFileSync(join(folder.path, name), typeof content === 'string' ? content : JSON.stringify(content));
  return compileSchema(join(folder.path, 'main.json'));
}

function expectVerdicts(_name, schema, good, bad) {
  const validate = compile(schema);
  expect(validate(good)).toEqual([]);
  expect(validate(bad)).not.toEqual([]);
}

const text = { type: 'string' };
const number = { type: 'number' };
const has = (key) => ({ properties: { [key]: true }, required: [key] });

describe('references', () => {
  const list = { $id: 'list', items: { $dynamicRef: '#item' }, $defs: { any: { $dynamicAnchor: 'item' } } };
  const listOf = ($id, item) => ({ $id, $ref: 'list', $defs: { item: { $dynamicAnchor: 'item', ...item } } });

  it.each([
    [
      'one generic list with two kinds of item',
      { properties: { tags: listOf('tags', text), sizes: listOf('sizes', number) }, $defs: { list } },
      { tags: ['a'], sizes: [1] },
      { tags: ['a'], sizes: ['a'] },
    ],
    [
      'a dynamic reference to a plain anchor',
      { items: { $dynamicRef: '#t' }, $defs: { t: { $anchor: 't', ...text } } },
      ['a'],
      [1],
    ],
    [
      'a dynamic reference beside a plain one',
      { $ref: '#/$defs/a', $dynamicRef: '#/$defs/b', $defs: { a: has('a'), b: has('b') } },
      { a: 1, b: 1 },
      { a: 1 },
    ],
    [
      'a recursive reference to the outer schema',
      {
        $schema: DRAFT_2019,
        $recursiveAnchor: true,
        $ref: 'tree',
        required: ['name'],
        $defs: {
          tree: { $id: 'tree', $recursiveAnchor: true, properties: { child: { $recursiveRef: '#' } } },
        },
      },
      { name: 1, child: { name: 2 } },
      { name: 1, child: {} },
    ],
    [
      'an id beside a reference',
      {
        items: { $id: 'https://example.com/item', $ref: '#/$defs/t', $defs: { t: text } },
        $defs: { t: number },
      },
      ['a'],
      [1],
    ],
    [
      'an id beside a reference in draft 7, which ignores it',
      {
        $schema: DRAFT_7,
        items: { $id: 'item', $ref: '#/definitions/t', definitions: { t: text } },
        definitions: { t: number },
      },
      [1],
      ['a'],
    ],
    ['an id as an anchor', { items: { $ref: '#t' }, definitions: { t: { $id: '#t', ...text } } }, ['a'], [1]],
    [
      'a schema under a keyword of its own',
      { $ref: '#/components/a~1b%20c', components: { 'a/b c': text } },
      'a',
      1,
    ],
    [
      'fields named like keywords',
      { properties: { $ref: text, $id: text, enum: { $ref: '#/properties/$id' } } },
      { enum: 'a' },
      { enum: 1 },
    ],
    [
      'data that looks like a reference',
      { const: { $ref: 'nowhere' }, $defs: { unused: { $ref: 'nowhere' } } },
      { $ref: 'nowhere' },
      {},
    ],
    ["the standard's own schema", { $ref: DRAFT_2020 }, { $ref: '#/List<Item>' }, { items: { type: 1 } }],
  ])('judges %s', expectVerdicts);

  it('extends a schema of another file', () => {
    const validate = compile(listOf('tags', text), { list });
    expect(validate(['a', 1])).toEqual([{ pointer: '/1', reason: 'must be string' }]);
  });

  it.each([
    [{ $ref: '#' }, /lead in a circle/],
    [{ $ref: '#/$defs/t', $defs: { t: text }, anyOf: [number, { $ref: '#' }] }, /lead in a circle/],
    [{ items: { $dynamicAnchor: 'a', not: { $dynamicRef: '#a' } } }, /lead in a circle/],
    [{ $dynamicRef: '#nowhere' }, /"#nowhere" leads to no schema/],
    [
      { $schema: DRAFT_2020, $defs: { a: { $id: 'same', ...text }, b: { $id: 'same' } } },
      /same" names more than one schema/,
    ],
    [{ $schema: DRAFT_7, $ref: 'closed.json' }, /has unevaluatedProperties, so \$schema must name/],
    [{ maximum: 1, exclusiveMaximum: true, unevaluatedProperties: false }, /exclusiveMaximum must be number/],
  ])('refuses %j at the start', (schema, reason) => {
    const closed = { $schema: DRAFT_2020, unevaluatedProperties: false };
    expect(() => compile(schema, { 'closed.json': closed })).toThrow(reason);
  });

  it('refuses dynamic anchors that combine in too many ways', () => {
    const names = [...'abcdefghijkl'];
    const properties = Object.fromEntries(names.map((name) => [name, { $ref: name }]));
    const $defs = Object.fromEntries(names.map(($id) => [$id, { $id, $dynamicAnchor: $id, properties }]));
    expect(() => compile({ properties, $defs })).toThrow(/over 100 combinations/);
  });
});

describe('unevaluated keys and items', () => {
  const noKeys = { unevaluatedProperties: false };
  const noItems = { unevaluatedItems: false };

  it.each([
    [
      'an "if" that fails',
      { if: { properties: { a: text } }, else: has('b'), ...noKeys },
      { a: 'a' },
      { a: 1, b: 1 },
    ],
    ['an "if" alone', { if: { patternProperties: { '^a': text } }, ...noKeys }, { ab: 'a' }, { ab: 1 }],
    [
      'each item by itself',
      { items: { anyOf: [{ properties: { a: text }, required: ['a'] }, has('b')], ...noKeys } },
      [{ a: 'a' }, { b: 1 }],
      [{ a: 'a' }, { a: 1, b: 1 }],
    ],
    [
      'a reference beside alternatives',
      { $ref: '#/$defs/a', oneOf: [has('b'), has('c')], $defs: { a: has('a') }, ...noKeys },
      { a: 1, c: 1 },
      { a: 1, c: 1, d: 1 },
    ],
    [
      'a dependent schema',
      { properties: { a: true }, dependentSchemas: { a: has('b') }, ...noKeys },
      { a: 1, b: 1 },
      { b: 1 },
    ],
    [
      'an inner rule for the rest',
      { allOf: [{ unevaluatedProperties: text }], ...noKeys },
      { a: 'a' },
      { a: 1 },
    ],
    ['what "contains" found', { prefixItems: [true], contains: text, ...noItems }, [1, 'a'], [1, 2, 'a']],
    [
      '"contains" in 2019-09',
      { $schema: DRAFT_2019, items: [true], contains: text, ...noItems },
      ['a'],
      ['a', 'b'],
    ],
    [
      'an alternative for all items',
      { anyOf: [{ items: text }, true], unevaluatedItems: number },
      ['a', 'b'],
      ['a', 1],
    ],
  ])('judges %s', expectVerdicts);

  it('compares exact numbers in a condition', () => {
    const validate = compile('{"contains":{"const":9007199254740993},"unevaluatedItems":false}');
    expect(validate(parseJson('[9007199254740993]'))).toEqual([]);
    expect(validate(parseJson('[9007199254740993,9007199254740992]'))).not.toEqual([]);
  });

  it('names the key or item', () => {
    const closed = compile({ prefixItems: [noKeys], ...noItems });
    expect(closed([{ a: 1 }])).toEqual([
      { pointer: '/0/a', reason: 'the object must NOT have unevaluated properties' },
    ]);
    expect(closed([{}, 1])).toEqual([{ pointer: '', reason: 'must NOT have more than 1 items' }]);
    const typed = compile({ unevaluatedItems: { unevaluatedProperties: text } });
    expect(typed([{}, { 'a/b': 1 }])).toEqual([{ pointer: '/1/a~1b', reason: 'must be string' }]);
  });

  it('judges the deepest value by a recursive schema', () => {
    const validate = compile({ anyOf: [{ properties: { a: { $ref: '#' } } }], ...noKeys });
    const nested = (leaf) => parseJson(`${'{"a":'.repeat(510)}${leaf}${'}'.repeat(510)}`);
    expect(validate(nested('{}'))).toEqual([]);
    expect(validate(nested('{"b":1}'))).not.toEqual([]);
  });
});
