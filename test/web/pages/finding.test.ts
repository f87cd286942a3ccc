import { beforeAll, describe, expect, it } from 'vitest';
import { minute, useChronicle } from '../../support/chronicle.js';
import { ENGINES } from '../../support/databases.js';
import { linkIn, unescapeHtml, type Visitor } from '../../support/visitor.js';

const subjectsIn = (page) =>
  [...page.html.matchAll(/class="subject" href="[^"]*">([^<]*)/g)].map((match) => unescapeHtml(match[1]));
const barsIn = (page) =>
  [...page.html.matchAll(/<a href="([^"]*)" aria-label="([^"]*)"><title>/g)].map(([, href, label]) => ({
    href: unescapeHtml(href),
    label,
  }));

describe.each(ENGINES)('finding things on %s', (engine) => {
  const chronicle = useChronicle(engine);
  let viewer: Visitor;
  beforeAll(async () => {
    viewer = await chronicle.signIn('viewer');
  });

  it('says what to do next while there is nothing to show', async () => {
    expect((await viewer.get('/')).text).toContain('Ask an admin');
    expect(linkIn(await (await chronicle.signIn('admin')).get('/'), 'Connect a sender')).toContain(
      '/admin/connect',
    );
    const type = await chronicle.addType({ source: 'empty' });
    expect((await viewer.get(type.path)).text).toContain(`${chronicle.url}/webhook${type.path}`);
    expect((await viewer.get('/-/changes')).text).toContain('No changes yet');
  });

  describe('among products', () => {
    beforeAll(async () => {
      const type = await chronicle.addType({ name: 'products', options: { ignore: '/seen' } });
      const at = (day) => `2026-01-${day}T12:00:00Z`;
      await type.send(
        at(10),
        { name: 'Café crème', price: 5, seen: 1 },
        { id: 'p1', action: 'create', by: 'ann' },
      );
      await type.send(
        at(11),
        { name: 'Old kettle', price: '5', seen: 1 },
        { id: 'p2', action: 'create', by: 'bo' },
      );
      await type.send(at(12), { name: 'Café crème', price: 6, seen: 2 }, { id: 'p1', by: 'ann' });
      await type.send(at(12), { name: 'Steel teapot', price: '6', seen: 2 }, { id: 'p2', by: '=cmd()' });
      await type.send(at(13), undefined, { id: 'p2', action: 'delete', by: 'ann' });
    });

    it('lists objects by title, last change and state, with the busiest fields and editors', async () => {
      const { text } = await viewer.get('/shop/products');
      expect(text).toContain('2 objects · 5 versions');
      expect(text).toContain(
        'Steel teapot p2 13 Jan 2026, 12:00 Deleted 3 Café crème p1 12 Jan 2026, 12:00 Updated 2',
      );
      expect(text).toMatch(/Most changed fields price 2 name 1 Most active editors ann 3 /);
    });

    it.each([
      ['CAFE creme', ['Café crème']],
      ['tea', ['Steel teapot']],
      ['pot', ['Steel teapot']],
      ['p1', ['Café crème']],
      ['kettle', []],
      ['%', []],
    ])('finds %s', async (text, expected) => {
      expect(subjectsIn(await viewer.get(`/-/search?q=${encodeURIComponent(text)}`))).toEqual(expected);
    });

    it('goes straight to an id that is looked up in its type', async () => {
      expect((await viewer.get('/shop/products?q=p2')).path).toBe('/shop/products/p2');
    });

    it.each([
      ['path=price&after=6', ['Steel teapot', 'Café crème']],
      ['path=price&after="6"', ['Steel teapot']],
      ['before=Old kettle', ['Steel teapot']],
      ['changed_by=ann&until=2026-01-12', ['Café crème', 'Café crème']],
      ['source=shop&type=products&action=delete', ['Steel teapot']],
    ])('filters the feed by %s', async (query, expected) => {
      expect(subjectsIn(await viewer.get(`/-/changes?${query}`))).toEqual(expected);
    });

    it.each(['/shop', '/shop/products', '/-/changes?changed_by=ann', '/-/changes?path=price&before=5'])(
      'draws bars on %s that link to as many changes as they count',
      async (path) => {
        const bars = barsIn(await viewer.get(path));
        expect(bars.map(({ label }) => label)).toContainEqual(expect.stringMatching(/^12 Jan 2026: /));
        for (const { href, label } of bars)
          expect(subjectsIn(await viewer.get(href))).toHaveLength(Number(/: (\d+)/.exec(label)[1]));
      },
    );

    it('brings a bad filter back in the form, with every reason', async () => {
      const page = await viewer.get('/-/changes?since=soon&label=main&changed_by=ann');
      expect(page.status).toBe(400);
      expect(page.text).toMatch(/NAME:VALUE.*The first date "soon" cannot be read/);
      expect(page.html).toMatch(/value="ann".*value="main".*type="text" name="since" value="soon"/s);
    });

    it('downloads the matches as CSV whose cells stay text', async () => {
      const { html, headers } = await viewer.get(
        linkIn(await viewer.get('/-/changes?before=Old kettle'), 'Download CSV'),
      );
      expect(headers.get('content-type')).toBe('text/csv; charset=utf-8');
      expect(html.replaceAll('"', '').split('\r\n').slice(1)).toEqual([
        "2026-01-12T12:00:00.000Z,shop,products,p2,Steel teapot,2,update,update,'=cmd(),,changed,/name,,Old kettle,Steel teapot",
        "2026-01-12T12:00:00.000Z,shop,products,p2,Steel teapot,2,update,update,'=cmd(),,changed,/price,,5,6",
        '',
      ]);
    });
  });

  it('keeps long and zero-led numbers whole in CSV, across pages of results', async () => {
    const type = await chronicle.addType({ source: 'codes' });
    await type.record(
      Array.from({ length: 250 }, (_, n) => ({
        objectId: `0${n}`,
        data: { code: '9007199254740993', sum: ' =1+1' },
      })),
    );
    const lines = (await viewer.get('/-/changes?source=codes&format=csv')).html.trim().split('\r\n');
    expect(lines).toHaveLength(501);
    expect(lines.at(-2)).toMatch(/"'00".*"'9007199254740993"$/);
    expect(lines.at(-1)).toMatch(/"' =1\+1"$/);
  });

  it('leaves negative numbers as they are in CSV, and escapes all else that starts like a formula', async () => {
    const type = await chronicle.addType({ source: 'stock' });
    const kept = [-2, '-2.50'];
    const escaped = ['-2+3', '-007', '-9007199254740993', '+49301', '@a', '＝1', '\tx', '-2\n=1'];
    await type.sendStates([{}, Object.fromEntries([...kept, ...escaped].entries())]);
    const { html } = await viewer.get('/-/changes?source=stock&format=csv');
    const cells = html.split('\r\n').flatMap((line) => /"added","\/\d+",.*,"(.*)"$/s.exec(line)?.[1] ?? []);
    expect(cells).toEqual([...kept.map(String), ...escaped.map((text) => `'${text}`)]);
  });

  it('gives every id a page that its link opens', async () => {
    const type = await chronicle.addType({ source: 'odd ids', name: 'a/b' });
    const ids = ['gid://shop/Product/1', 'a b', '50%', 'k🦊', '?x#y', 'end/', '-'];
    for (const id of ids) await type.send(minute(0), { value: id }, { id });
    const list = await viewer.get(type.path);
    for (const id of ids) expect((await viewer.get(linkIn(list, id))).text).toContain(`value ${id} `);
  });

  it("pages a type's objects and the feed", async () => {
    const type = await chronicle.addType({ source: 'many', options: { title: '/code' } });
    await type.record(
      Array.from({ length: 40 }, (_, n) => ({
        objectId: `o${n}`,
        changeDate: 1000,
        data: { code: `c${n}`, name: 'x' },
      })),
    );
    for (const path of [type.path, '/-/changes?source=many']) {
      const first = await viewer.get(path);
      const titles = [...subjectsIn(first), ...subjectsIn(await viewer.get(linkIn(first, 'Older')))];
      expect(titles).toEqual(Array.from({ length: 40 }, (_, n) => `c${39 - n}`));
    }
  });
});

describe('the site', () => {
  const chronicle = useChronicle('sqlite');

  it('serves compressed pages under a strict policy, and assets that can be cached for good', async () => {
    const page = await (await chronicle.signIn('viewer')).get('/-/changes');
    expect(page.headers.get('content-encoding')).toMatch(/gzip|br/);
    expect(page.headers.get('content-security-policy')).toMatch(
      /^default-src 'none';style-src 'self';script-src 'self'/,
    );
    const stylesheet = await chronicle.request(/href="([^"]*chronicle\.\w{10}\.css)"/.exec(page.html)[1], {
      key: null,
    });
    expect([stylesheet.status, stylesheet.headers.get('cache-control')]).toEqual([
      200,
      'public, max-age=31536000, immutable',
    ]);
  });

  it("serves a page to a browser that has a company's large cookies", async () => {
    const viewer = await chronicle.signIn('viewer');
    viewer.cookies.set('sso', 'x'.repeat(19_000));
    expect((await viewer.get('/-/changes')).text).toContain('No changes yet');
  });

  it("refuses a stranger's large form", async () => {
    const reply = await chronicle.request('/auth/login', {
      body: `email=${'a'.repeat(70_000)}`,
      headers: { 'content-type': 'application/x-www-form-urlencoded' },
    });
    expect(reply.status).toBe(413);
  });

  it.each([
    ['/nowhere', 404, 'There is no source "nowhere".'],
    ['/-/nothing', 404, 'There is no page at this address.'],
    ['/assets/old.css', 404, 'There is no page at this address.'],
    ['/a/b/50%', 400, 'Write a literal % as %25.'],
    ['/admin/types', 403, 'Only admins'],
  ])('answers %s with an error page', async (path, status, reason) => {
    const page = await (await chronicle.signIn('viewer')).get(path);
    expect([page.status, page.text]).toEqual([status, expect.stringContaining(reason)]);
  });
});
