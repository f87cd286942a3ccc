import { DateTime } from 'luxon';
import { describe, expect, it } from 'vitest';
import { PathPatterns } from '../../../src/json/path-pattern.js';
import { parseDateFormat } from '../../../src/search/aggregations/date-format.js';
import { parsePropertyPath, propertyMatcher } from '../../../src/search/aggregations/property-path.js';

describe('date formats', () => {
  const sunday = DateTime.fromISO('2021-01-03T00:05:09Z', { zone: 'utc', locale: 'de' });

  it.each([
    ['yyyy-MM-dd HH:mm:ss.SSS', '2021-01-03 00:05:09.000'],
    ['y yy uuuuu G', '2021 21 02021 AD'],
    ["YYYY-'W'ww-e", '2020-W53-7'],
    ['M MM MMM MMMM LLLLL', '1 01 Jan January J'],
    ['Q QQ QQQ qqqq', '1 01 Q1 1st quarter'],
    ['E EEEE EEEEE ee D DDD', 'Sun Sunday S 07 3 003'],
    ['h K k H a', '12 0 24 0 AM'],
    ['X xxx Z VV z O', 'Z +00:00 +0000 UTC UTC GMT'],
    ["h 'o''clock' '' '[#]' 年🦊", "12 o'clock ' [#] 年🦊"],
  ])('writes %s as %s', (pattern, expected) => {
    expect(parseDateFormat(pattern)(sunday)).toBe(expected);
  });

  it.each([
    ['yyyy-MM-ddTHH', '"T"'],
    ['ppH', '"pp"'],
    ['ddd', '"ddd"'],
    ['yyyy[-MM]', '"["'],
    ["yyyy 'at", 'never closed'],
  ])('refuses %s, naming %s', (pattern, reason) => {
    expect(() => parseDateFormat(pattern)).toThrow(reason);
  });
});

describe('property paths', () => {
  const type = { ignore: new PathPatterns([]) };

  it.each([
    ["$['store']['book'][1]['price']", '/store/book/1/price', '/store/book/10/price'],
    ["$['ab.']", '/abz/below', '/abzz'],
    ["$['a{2,4}']", '/aaa', '/a'],
    ["$['abc|xyz']", '/xyz', '/abcxyz'],
    ["$['abc(def)?']", '/abcdef', '/abcd'],
    ["$['[^abc-]']", '/d', '/-'],
    ["$['a'][.*]", '/a/12', '/a/b'],
    ["$['a'][[1-3]]", '/a/2', '/a/4'],
    ["$['[[:digit:]']+']['b']", "/1'/b", '/1/c'],
    ["$['a\\.b\\@c']", '/a.b@c', '/axb@c'],
    ['$[\'"jo@example.com"\']', '/jo@example.com', '/jo@examplexcom'],
    ["$['it\\'s']['[@~]']", "/it's/~0", "/it's/a"],
    ["$['p/q']['.']", '/p~1q/🦊', '/p/q/a'],
    ["$['(a+)+b']", '/aab', `/${'a'.repeat(1999)}`],
  ])('has %s match %s, whole segment by whole segment', async (text, hit, miss) => {
    const { prefix, matches } = propertyMatcher(await parsePropertyPath(text, 'jsonPath'));
    expect([hit.startsWith(prefix), matches(hit, type), matches(miss, type)]).toEqual([true, true, false]);
  });

  it.each([
    ["$['a&b']", 'intersection operator "&"'],
    ["$['@']", 'any string operator "@"'],
    ["$['#']", 'empty language operator "#"'],
    ["$['n<1-9>']", 'numeric interval operator "<"'],
    ["$['(a)\\1']", 'invalid escape'],
    ["$['a{600}']['b{600}']", 'too complex'],
    ['$[name]', 'no index'],
    ["$['a'", 'every bracket closed'],
    ['$.a', 'must be written like'],
  ])('refuses %s, naming %s', async (text, reason) => {
    await expect(parsePropertyPath(text, 'jsonPath')).rejects.toThrow(reason);
  });
});
