import jsonPatchLibrary from 'fast-json-patch';
import { beforeAll, describe, expect, it } from 'vitest';
import { parseJson } from '../../../src/json/exact-json.js';
import { minute, useChronicle } from '../../support/chronicle.js';
import { ENGINES } from '../../support/databases.js';
import { linkIn, type Visitor } from '../../support/visitor.js';

const numbersIn = (page) => [...page.html.matchAll(/<span>Version (\d+)</g)].map((match) => Number(match[1]));
const range = (from, to) =>
  Array.from({ length: Math.abs(to - from) + 1 }, (_, n) => from + n * Math.sign(to - from));

describe.each(ENGINES)("an object's pages on %s", (engine) => {
  const chronicle = useChronicle(engine, { 'chronicle.timezone': 'Asia/Tokyo' });
  let viewer: Visitor;
  beforeAll(async () => {
    viewer = await chronicle.signIn('viewer');
  });
  const versionsOfObject = async (states, options) => {
    const type = await chronicle.addType({ options });
    await type.sendStates(states, { by: 'ann' });
    return { type, open: (query) => viewer.get(type.page('a', query)) };
  };

  it('shows each version beside the one before, by day in the configured zone', async () => {
    const type = await chronicle.addType();
    await type.record([
      {
        objectId: 'a',
        action: 'create',
        changeDate: Date.parse('2026-01-15T14:00:00Z'),
        data: { title: 'Red lamp', price: 5 },
      },
      {
        objectId: 'a',
        changeDate: Date.parse('2026-01-15T16:00:00Z'),
        data: { title: 'Blue lamp', price: 5 },
        event: 'publish',
        changedBy: 'ann',
        labels: { env: 'main' },
        metadata: { ticket: 'T-1' },
      },
    ]);
    const { text, html } = await viewer.get(type.page());
    expect(text).toContain(
      'Friday 16 January 2026 Updated publish ann env: main 01:00:00 Version 2 title − Before: Red lamp Copy + After: Blue lamp Metadata ticket T-1 ' +
        'Thursday 15 January 2026 Created 23:00:00 Version 1 title Red lamp price 5',
    );
    expect(html).toContain('<del>Red</del> lamp');
  });

  it('links a removed item to its own history, not to that of the item in its place', async () => {
    const { type, open } = await versionsOfObject([{ tags: ['red', 'big'] }, { tags: ['big'] }]);
    const linksIn = ({ html }) =>
      [...html.matchAll(/href="([^"]*)" title="History of/g)].map(([, href]) => href);
    for (const query of ['', '?order=asc', '?version=2', '?from=1&to=2'])
      expect(linksIn(await open(query))).toEqual(['?field=%2Ftags%2F0&amp;version=1']);
    expect((await open('?field=/tags/0&version=1')).text).toContain('After: red');
    const feed = await viewer.get(`/-/changes?type=${type.tracked.name}`);
    expect(feed.text).toContain('Before: red');
    expect(linksIn(feed)).toEqual([]);
  });

  it('finds in the feed a source, a type and an editor whose names end in a space', async () => {
    const type = await chronicle.addType({ source: 'old ', name: 'pages ' });
    await type.record([{ objectId: 'spaced', data: {}, changedBy: 'ann ' }]);
    await type.record([{ objectId: 'other', changedBy: 'ann', data: {} }]);
    const feed = (editor) => viewer.get(`/-/changes?source=old+&type=pages+&changed_by=${editor}`);
    expect((await feed('ann+')).text).toContain('spaced');
    expect((await feed('ann')).text).not.toContain('spaced');
  });

  it('says that long metadata is cut, and offers the whole', async () => {
    const type = await chronicle.addType();
    const metadata = { note: 'word '.repeat(40_000) };
    await type.record([{ objectId: 'a', data: {}, metadata }]);
    const page = await viewer.get(type.page('a', '?version=1'));
    expect(parseJson((await viewer.get(linkIn(page, 'Cut short. Download the whole'))).html)).toEqual(
      metadata,
    );
  });

  it('makes null, absent, empty and look-alike text all look different', async () => {
    const { open } = await versionsOfObject([
      { v: 'x' },
      { v: null },
      {},
      { v: '' },
      { v: 0 },
      { v: false },
      { v: 'false' },
      { v: [] },
      { v: {} },
    ]);
    const sides = [
      ...(await open('?order=asc')).text.matchAll(
        / v (?:− Before: .+?|not set) (?:\+ After: (.+?)|(not set))(?= Updated| $)/g,
      ),
    ];
    expect(sides.map((match) => match[1] ?? match[2])).toEqual([
      'null',
      'not set',
      'empty text',
      '0',
      'false',
      '"false"',
      'empty list',
      'empty object',
    ]);
  });

  it('shows every digit, and spells out what a browser would drop', async () => {
    const { open } = await versionsOfObject(
      ['{"n":9007199254740992}', '{"n":9007199254740993,"e":1e400,"s":"x\\u0000y\\ud800"}'].map((text) =>
        parseJson(text),
      ),
    );
    expect((await open()).text).toMatch(/9007199254740992 .*9007199254740993 .*1e400 .*x␀y\\ud800/);
    expect((await open('?version=2&download=json')).html).toContain(
      '"n": 9007199254740993,\n  "e": 1e400,\n  "s": "x\\u0000y\\ud800"',
    );
  });

  it('folds long unchanged text, and marks a whole character', async () => {
    const { open } = await versionsOfObject(
      ['🍎', '🍏'].map((fruit) => ({ text: `${'🦊'.repeat(400)}${'a'.repeat(80)}${fruit}` })),
    );
    for (const page of [await open(), await viewer.get('/-/changes?path=text')]) {
      expect(page.html).toMatch(/<span class="fold">… unchanged …<\/span>(🦊)*a+<ins>🍏<\/ins>/u);
      expect(page.html).not.toContain('\\ud');
    }
    expect((await open('?version=2')).text).toContain(`${'🦊'.repeat(400)}${'a'.repeat(80)}🍏`);
  });

  it('keeps markup as text in every view', async () => {
    const type = await chronicle.addType({ source: '"><u>s', name: '"><u>t' });
    await chronicle.app.catalogEditor.changeSource(
      await chronicle.app.catalog.source('"><u>s'),
      { name: '"><u>s', description: '"><u>z' },
      'test',
    );
    const id = '"><u>z';
    const event = { objectId: id, changedBy: id, event: id, labels: { [id]: id }, metadata: { [id]: id } };
    await type.record(
      ['</td><i>v', '</td><i>w'].map((value) => ({ ...event, data: { '<b>k</b>': value, title: value } })),
    );
    const views = [
      '',
      '?version=2',
      '?view=tree',
      '?view=json',
      '?view=blame',
      '?view=compare',
      '?field=/<b>k<~1b>',
      `?date=${id}`,
      `?at=${id}`,
      `?from=${id}`,
    ];
    const others = [
      '/',
      chronicle.app.links.source('"><u>s'),
      type.path,
      `/-/changes?changed_by=${id}`,
      `/-/search?q=${id}`,
      `/-/changes?source=${id}`,
    ];
    for (const path of [...views.map((query) => type.page(id, query)), ...others]) {
      const { html, status } = await viewer.get(path);
      expect([path, status < 500, /<u>|<i>|<b>k/.test(html)]).toEqual([path, true, false]);
      expect(html).toContain('&lt;u&gt;');
    }
  });

  it('gives a version that changed nothing one line, marks a late one, and shows ignored fields on request', async () => {
    const { type, open } = await versionsOfObject(
      [
        { n: 1, seen: 1 },
        { n: 1, seen: 2 },
        { n: 1, seen: 2 },
      ],
      { ignore: '/seen' },
    );
    await type.send('2026-01-15T10:00:30Z', undefined, { action: 'delete' });
    const page = await open();
    expect(page.text).toMatch(/Nothing changed .* Only 1 ignored field changed .* Deleted Arrived late /);
    expect(page.html.match(/class="entry \w+ slim"/g)).toHaveLength(3);
    expect(page.text).not.toContain('seen');
    expect((await viewer.get(linkIn(page, 'Show ignored fields'))).text).toContain(
      'seen ignored − Before: 1',
    );
  });

  it.each(['?version=1', '?view=blame'])('leaves just the ignored fields out of %s', async (query) => {
    const state = { list: [{ seen: 'hidden', name: 'Tea' }], log: { by: 'hidden' }, Seen: 'Capital' };
    const { open } = await versionsOfObject([state], { ignore: '/**/seen, /log' });
    const { text } = await open(query);
    expect(text).toMatch(/Tea.*Capital/);
    expect(text).not.toContain('hidden');
    expect((await open(`${query}&ignored=1`)).text.match(/hidden/g)).toHaveLength(2);
  });

  it('pages a long history both ways, and jumps to a date', async () => {
    const type = await chronicle.addType();
    await type.record(
      range(1, 45).map((n) => ({ objectId: 'a', changeDate: Date.UTC(2026, 0, n), data: { n } })),
    );
    const follow = (page, text) => viewer.get(linkIn(page, text));
    const first = await viewer.get(type.page());
    const second = await follow(first, 'Older');
    const third = await follow(second, 'Older');
    expect([first, second, third].map(numbersIn)).toEqual([range(45, 26), range(25, 6), range(5, 1)]);
    expect(second.text).toContain('Version 6 n − Before: 5 Copy + After: 6');
    expect([linkIn(first, 'Newer'), linkIn(third, 'Older')]).toEqual([undefined, undefined]);
    expect(numbersIn(await follow(third, 'Newer'))).toEqual(range(25, 6));
    expect(numbersIn(await follow(await follow(first, 'Oldest first'), 'Newer'))).toEqual(range(21, 40));
    expect(numbersIn(await viewer.get(type.page('a', '?date=2026-01-03')))).toEqual([3, 2, 1]);
    expect(numbersIn(await viewer.get(type.page('a', '?date=2026-02-13&order=asc')))).toEqual([44, 45]);
  });

  it('keeps a page under 200 KB whatever the values, and links to the whole', async () => {
    const fields = (n) =>
      Object.fromEntries(range(1, 30).map((key) => [`${'"'.repeat(40)}${key}`, `${n}" `.repeat(300)]));
    const type = await chronicle.addType();
    await type.record(range(1, 26).map((n) => ({ objectId: 'a', data: fields(n) })));
    for (const path of [type.page(), type.page('a', '?order=asc'), `/-/changes?type=${type.tracked.name}`]) {
      const page = await viewer.get(path);
      expect(Buffer.byteLength(page.html)).toBeLessThan(200_000);
      expect(page.text).toMatch(/Cut short\. Show more.* \d+ more changes/);
      expect(linkIn(page, path.includes('asc') ? 'Newer' : 'Older')).toBeDefined();
    }
  });

  it('compares any two versions and offers the patch that restores the first', async () => {
    const states = [
      { tags: ['a', 'b', 'c'], n: 1 },
      { tags: [], n: 2 },
      { tags: ['c', 'a', 'b'], n: 3 },
    ];
    const page = await (await versionsOfObject(states)).open('?from=1&to=3');
    expect(page.text).toContain('tags #1 ↑ Moved from place 3 to 1 c n − Before: 1 Copy + After: 3');
    const patch = await viewer.get(linkIn(page, 'Download the patch'));
    expect(patch.headers.get('content-disposition')).toMatch(/^attachment; filename="?a-3-to-1\.json/);
    expect(jsonPatchLibrary.applyPatch(states[2], JSON.parse(patch.html)).newDocument).toEqual(states[0]);
  });

  it('shows the object as of a time in the configured zone', async () => {
    const { open } = await versionsOfObject([{ n: 10 }, { n: 11 }, { n: 12 }]);
    expect((await open('?at=2026-01-15T19:01')).text).toMatch(/earlier state.* Version 2 n 11/);
    expect((await open(`?at=${minute(0)}&view=json`)).text).toContain('{ "n": 10 }');
    expect((await open('?at=2026-01-15')).text).toContain('Version 3 n 12');
  });

  it.each([
    ['?date=2026-02-30', 400, 'does not exist', 'value="2026-02-30"'],
    ['?at=03/04/2026', 400, 'ambiguous', 'value="03/04/2026"'],
    ['?at=2020-01-01', 404, 'Nothing is recorded of this object by', 'value="2020-01-01"'],
    ['?from=1&to=9', 404, 'no version 9', 'value="9"'],
    ['?version=x', 400, 'not a version number', '<h1>'],
  ])('answers %s with its reason', async (query, status, reason, typed) => {
    const page = await (await versionsOfObject([{}])).open(query);
    expect([page.status, page.text, page.html]).toEqual([
      status,
      expect.stringContaining(reason),
      expect.stringContaining(typed),
    ]);
  });

  it("blames each field, and follows one field's history through a move", async () => {
    const [small, large] = [{ id: 1, price: 3 }, (price) => ({ id: 2, price })];
    const { open } = await versionsOfObject([
      { sizes: [small, large(5)] },
      { sizes: [small, large(6)] },
      { sizes: [large(6), small] },
      { sizes: [large(8), small] },
    ]);
    const blame = await open('?view=blame');
    expect(blame.text).toMatch(/sizes #1 price 8 ann .*?Version 4 .*sizes #2 price 3 ann .*?Version 1/);
    const field = await viewer.get(linkIn(blame, 'sizes #1 price'));
    expect(numbersIn(field)).toEqual([4, 2, 1]);
    expect(field.text).toContain('price − Before: 5 Copy + After: 6');
    expect(field.html).toContain('aria-label="The value over time, between 5 and 8"');
  });

  it('lets a field be followed further back than one page looks', async () => {
    const type = await chronicle.addType();
    for (const from of [0, 550])
      await type.record(range(from, from + 549).map((n) => ({ objectId: 'a', data: { n, rare: n < 9 } })));
    const first = await viewer.get(type.page('a', '?field=/rare'));
    expect(first.text).toContain('No change in this stretch');
    let page = first;
    while (numbersIn(page).length === 0) page = await viewer.get(linkIn(page, 'Look further back'));
    expect(numbersIn(page)).toEqual([10, 1]);
  });
});
