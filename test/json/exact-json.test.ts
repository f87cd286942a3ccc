import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { canonical, equal } from '../../src/json/canonical.js';
import { parseJson, stringifyJson } from '../../src/json/exact-json.js';
import { editedPair, SEEDED } from '../support/arbitraries.js';

describe('exact JSON', () => {
  it.each([
    '9007199254740993',
    '-9223372036854775808',
    '100000000000000000000000',
    '1e400',
    '1e-400',
    '-0',
    '0.1000000000000000055511151231257827',
    '{"__proto__":{"n":9007199254740993},"a":"x\\u0000y","b":"\\ud800"}',
    '["\\\\",12345678901234567890,"\\"12345678901234567890"]',
  ])('gives back %s', (text) => {
    expect(stringifyJson(parseJson(text))).toBe(text);
  });

  it('indents a deep value, unless that would make it many times as long', () => {
    const deep = (items) => `${'['.repeat(200)}${Array(items).fill(0)}${']'.repeat(200)}`;
    expect(stringifyJson(parseJson(deep(10)), 2)).toBe(JSON.stringify(JSON.parse(deep(10)), undefined, 2));
    expect(stringifyJson(parseJson(deep(5000)), 2)).toBe(deep(5000));
  });

  it('gives back any value, with any long number beside it', () => {
    fc.assert(
      fc.property(fc.json({ stringUnit: 'binary' }), fc.bigInt(), (json, integer) => {
        const text = `[${JSON.stringify(JSON.parse(json))},${integer}]`;
        expect(stringifyJson(parseJson(text))).toBe(text);
      }),
      SEEDED,
    );
  });

  it('lets the last of a repeated key win', () => {
    expect(stringifyJson(parseJson('{"a":1,"a":9007199254740993}'))).toBe('{"a":9007199254740993}');
  });

  it('names the limit on nesting', () => {
    expect(() => parseJson('['.repeat(513) + ']'.repeat(513))).toThrow('limit of 512');
    expect(parseJson(`"${'['.repeat(600)}"`)).toHaveLength(600);
  });

  it('says where JSON is broken without quoting it', () => {
    expect(() => parseJson('{"pw":hunter2}')).toThrow(/^The body is not valid JSON: Unexpected token 'h'\.$/);
    expect(() => parseJson('{"a":1,}')).toThrow('position 7');
    expect(() => parseJson('{12345678901234567890:1}')).toThrow('not valid JSON');
  });
});

describe('equality', () => {
  it.each([
    ['1e400', '10e399', true],
    ['100000000000000000000000', '1e23', true],
    ['-0', '0', true],
    ['0.1', '0.10000000000000000001', false],
    ['"\\ud800"', '"\\ud801"', false],
    ['["a","b"]', '["as1:b"]', false],
    ['1', '"1"', false],
  ])('of %s and %s is %s', (a, b, expected) => {
    expect(equal(parseJson(a), parseJson(b))).toBe(expected);
    expect(Buffer.from(canonical(parseJson(a))).equals(Buffer.from(canonical(parseJson(b))))).toBe(expected);
  });

  it('agrees with the canonical text', () => {
    fc.assert(
      fc.property(editedPair, ([a, b]) => equal(a, b) === (canonical(a) === canonical(b))),
      SEEDED,
    );
  });
});
