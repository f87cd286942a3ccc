import { describe, expect, it } from 'vitest';
import { parseJson, stringifyJson } from '../../src/json/exact-json.js';
import { looksLikeList, PathPatterns } from '../../src/json/path-pattern.js';

describe('path patterns', () => {
  it.each([
    ['/a', '/a', true],
    ['/a', '/a/b', true],
    ['/a', '/ab', false],
    ['/a', '/A', false],
    ['/a/b', '/a', false],
    ['/*/b', '/0/b', true],
    ['/*/b', '/0/1/b', false],
    ['/**/b', '/b', true],
    ['/**/b', '/0/1/b/c', true],
    ['/p~1q', '/p/q', false],
    ['/p~1q', '/p~1q', true],
    ['/', '/', true],
    ['/', '/a', false],
    ['/x, /a,b', '/a,b', true],
    ['/**/a/**/a/**/a/**/a/**/b', '/a'.repeat(500), false],
  ])('%s covering %s is %s', (list, pointer, expected) => {
    expect(PathPatterns.parse(list).covers(pointer)).toBe(expected);
  });

  it('replaces under odd keys, and leaves the original alone', () => {
    const value = parseJson('{"__proto__":{"pw":1},"u":[{"pw":2}],"p.w":3}');
    const replaced = PathPatterns.parse('/**/pw').replaceIn(value, () => 'x');
    expect(stringifyJson(replaced)).toBe('{"__proto__":{"pw":"x"},"u":[{"pw":"x"}],"p.w":3}');
    expect(value.u[0].pw).toBe(2);
  });

  it.each([
    ['password', 'PassWord'],
    ['PASSWORD', 'password'],
    ['пароль', 'ПАРОЛЬ'],
    ['κωδικός', 'ΚΩΔΙΚΌΣ'],
    ['straße', 'STRASSE'],
    ['straße', 'STRAẞE'],
  ])('with /%s replaces the key %s, and keeps its spelling', (written, key) => {
    const patterns = PathPatterns.parse(`/**/${written}`);
    expect(patterns.replaceIn({ u: { [key]: 1, other: 2 } }, () => 'x')).toEqual({
      u: { [key]: 'x', other: 2 },
    });
    expect(patterns.coversInAnyCase(`/u/${key}/below`)).toBe(true);
  });

  it('tells a list with the wrong separator from a key that holds one', () => {
    const lists = [
      '/a; /b',
      '/a;/b',
      '/a /b',
      '/a\t/b',
      '/a | /b',
      '/a,/b',
      '/a;',
      '/password, token',
      '/a; b/c',
    ];
    const keys = ['/card number/last four', '/a;b', '/1,5', '/either ~1 or'];
    expect([...lists, ...keys].filter(looksLikeList)).toEqual(lists);
  });

  it('replaces in one item of a list, in all, and under a key that is a star', () => {
    const item = { a: 1, b: 1, '*': 1 };
    const replaced = PathPatterns.parse('/1/a, /*/b, /2/*').replaceIn([item, item, item, item], () => 0);
    expect(replaced.map((each) => Object.values(each).join(''))).toEqual(['101', '001', '000', '101']);
  });

  it('refuses what is not a pointer, with an example', () => {
    expect(() => PathPatterns.parse('meta.updated_at')).toThrow('/attributes/price');
  });
});
