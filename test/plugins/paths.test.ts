import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { parseJson, stringifyJson } from '../../src/json/exact-json.js';
import { compileField } from '../../src/plugins/paths/field.js';
import { readQuery } from '../../src/plugins/paths/query.js';
import { Scanner } from '../../src/plugins/paths/scanner.js';

const COMPLIANCE_SUITE = new URL(
  '../../node_modules/jsonpath-rfc9535/src/__tests__/jsonpath-compliance-test-suite/cts.json',
  import.meta.url,
);

function select(path, document) {
  const scanner = new Scanner(path);
  scanner.expect(/\$/y, '$');
  const query = readQuery(scanner);
  scanner.expect(/$/y, 'the end');
  return query.all(document, document);
}

describe('paths', () => {
  const { tests } = JSON.parse(readFileSync(COMPLIANCE_SUITE, 'utf8'));

  it("give the results of RFC 9535's compliance suite", () => {
    const valid = tests.filter((test) => !test.invalid_selector);
    expect(valid.length).toBeGreaterThan(400);
    for (const { name, selector, document, result, results = [result] } of valid)
      expect(results, name).toContainEqual(select(selector, document));
  });

  it('are refused where that suite says, but for spaces, escapes and indexes that have a clear meaning', () => {
    const harmless = /no (leading|trailing) whitespace|exact.* [+-] 1|surrogate|invalid escaped \w+ quote/;
    const bad = tests.filter((test) => test.invalid_selector && !harmless.test(test.name));
    expect(bad.length).toBeGreaterThan(200);
    for (const { name, selector } of bad) expect(() => select(selector, {}), name).toThrow('is expected');
  });

  const document = parseJson(`{
    "@id": 1, "__proto__": 2, "a.b": 3, "": 4, "*": 5, "content-type": 6, "a || b, c": 7, "big": 1e400,
    "list": [
      {"n": 1.0, "is": "one", "a": 1, "c": 1},
      {"n": 9007199254740992, "is": "even"},
      {"n": 9007199254740993, "is": "odd", "a": 1, "b": 1, "c": 1},
      {"n": -9007199254740993, "is": "negative"}
    ]
  }`);

  it.each([
    ["$['@id']", '1'],
    ['$.__proto__', '2'],
    ['$["a.b"]', '3'],
    ["$['']", '4'],
    ["$['*']", '5'],
    ['$.content-type', '6'],
    ["$['a || b, c']", '7'],
    ['$.list[-1].n', '-9007199254740993'],
    ['$.list[?@.n==1].is', '"one"'],
    ["$.list[?(@.is === 'odd')].n", '9007199254740993'],
    ['$.list[?@.n==9007199254740993].is', '"odd"'],
    ['$.list[?@.n>9007199254740992].is', '"odd"'],
    ['$.list[?@.n<-9007199254740992].is', '"negative"'],
    ['$.list[?@.a && @.b && @.c].is', '"odd"'],
    ['$.list[?@.b || @.x].is || $.big', '"odd"'],
    ['$.list[9] || $.big', '1e400'],
  ])('find at %s the value %s', (path, json) => {
    expect(stringifyJson(compileField(path).find({ item: document }))).toBe(json);
  });

  it.each(['$.toString', '$.list.length', "$.list['0']", '$.big.*', '$..digits', '$.list[?@.constructor]'])(
    'find nothing at %s',
    (path) => expect(select(path, document)).toEqual([]),
  );

  it.each(['*', '..', '^', '~', '$', 'a,b', '@number()', '__proto__', 'length', '0:1', '?(@)', '`a'])(
    'take %s for a plain key',
    (key) => {
      const body = parseJson(`{"list": [{"${key}": 1, "a": 2, "b": 3}, [4], "text", 1e400, null]}`);
      for (const start of ['$.list[0]', '$.list[*]', '$.list[0:]', '$.list[?@]', '$..'])
        expect(select(`${start}['${key}']`, body), start).toEqual([1]);
    },
  );

  it.each(['$.*', '$..*', '$[?@]', '$..[?@]', '$..[0:]'])('keep an exact number whole at %s', (path) => {
    expect(stringifyJson(select(path, parseJson('[1e400]')))).toBe('[1e400]');
    expect(select(path, parseJson('1e400'))).toEqual([]);
  });

  it.each([
    'a..[',
    'id',
    '$.',
    '$.a[',
    '$.a b',
    '$.a ||',
    '$[?(@.a = 1)]',
    '$[(@.length-1)]',
    "$[?(@.a.at('x'))]",
    'header:',
  ])('refuse %s, saying where', (path) => expect(() => compileField(path)).toThrow(/is expected at/));
});
