import { beforeAll, describe, expect, it } from 'vitest';
import { minute } from '../support/chronicle.js';
import { headerOf, subscribeTo, useMail } from './mail-server.js';

const paragraph = (...children) => ({ type: 'paragraph', children });
const span = (value, marks) => ({ type: 'span', value, marks });
const richText = (...children) => ({ schema: 'dast', document: { type: 'root', children } });
const filler = 'The same old words go on. '.repeat(200);

const CASES = {
  plain: [
    { name: 'Acme', price: 10, colour: 'red', tags: ['a', 'b', 'c'] },
    { name: 'Acme Ltd', price: 12, size: { width: 3, unit: 'cm' }, tags: ['c', 'a', 'b'] },
    { by: 'Zoë', id: 'gid://shop/1' },
  ],
  markup: [
    { name: 'one', '<b>k</b>': 'x' },
    { name: '=?utf-8?Q?hidden?=', '<b>k</b>': '</td><i>v\n-- \nforged' },
    { by: '"><u>z\r\nBcc: spy@example.com', id: '"><u>z' },
  ],
  falsy: [
    { a: null, b: '', c: {}, d: 'x' },
    { a: 'null', b: false, c: [], d: 'x\0y\ud800' },
  ],
  secret: [
    { u: [{ pw: 'hunter-one' }], seen: 1 },
    { u: [{ pw: 'hunter-two' }], seen: 2 },
  ],
  rich: [
    { body: richText(paragraph(span('Intro.')), paragraph(span('It is cheap today.'))) },
    {
      body: richText(
        paragraph(span('Intro.')),
        paragraph(span('It is '), span('cheap', ['strong']), span(' now.')),
      ),
    },
  ],
  invisible: [
    { code: 'SALE10', lines: 'a\nb', 'e\u200bmail': 1 },
    { code: 'SALE\u200b10', lines: 'a\r\nb', tag: 'a\u00a0b' },
  ],
  arabic: [
    { name: 'متجر!', offer: 'اشترِ iPhone 14 اليوم!' },
    { name: 'متجر!', offer: 'اشترِ iPhone 15 اليوم!', seo: { title: 'مرحبا!' } },
    { by: 'Ann' },
  ],
  long: [{ text: `${filler}🍎 ${filler}` }, { text: `${filler}🍏 ${filler}` }],
  huge: [{}, Object.fromEntries(Array.from({ length: 500 }, (_, n) => [`field${n}`, filler]))],
};

describe('a message', () => {
  const { smtp, chronicle } = useMail('sqlite', {
    'chronicle.base_url': 'https://example.com/history',
    'chronicle.timezone': 'Europe/Paris',
  });
  const mail = {};

  beforeAll(async () => {
    const emails = {};
    for (const [name, [before, after, fields = {}]] of Object.entries(CASES)) {
      const type = await chronicle.addType({ name, options: { redact: '/**/pw', ignore: '/seen' } });
      await type.send(minute(0), before, fields);
      emails[name] = await subscribeTo(type);
      await type.send(minute(1), after, fields);
    }
    for (const [name, email] of Object.entries(emails)) mail[name] = await smtp.received(email);
  });

  it('marks a missed change as not the work of its editor', async () => {
    const type = await chronicle.addType();
    await type.send(minute(0), { price: 5 });
    const email = await subscribeTo(type);
    await type.record([{ objectId: 'a', changedBy: 'Ann', previous: { price: 6 }, data: { price: 7 } }]);
    expect((await smtp.received(email)).text).toContain(
      '  price (changed)\n  - 6\n  + 7\n\n  price (changed earlier, by somebody unknown)\n  - 5\n  + 6',
    );
  });

  it('says who changed what, before and after, with links from the base URL', () => {
    const { subject, from, text, html, address } = mail.plain;
    const link = 'https://example.com/history/shop/plain/gid%3A%2F%2Fshop%2F1?version=2';
    expect(subject).toBe('[Chronicle] Zoë changed Acme Ltd (shop/plain)');
    expect(from).toEqual({ name: 'Chronicle', address: 'history@example.com' });
    expect(text).toContain('shop/plain · gid://shop/1 · version 2 · 15 Jan 2026, 11:01 GMT+1');
    expect(text).toContain('  name (changed)\n  - "Acme"\n  + "Acme Ltd"');
    expect(text).toContain('  colour (removed)\n  - "red"');
    expect(text).toContain('  size (added)\n  + width: 3\n  + unit: "cm"');
    expect(text).toContain('  tags › #1 (moved from place 3 to 1)');
    expect(text).toContain(link);
    expect(text).toContain(`${address} is subscribed to changes to shop/plain.`);
    expect(html).toContain(`href="${link}"`);
    expect(html).toMatch(/Acme<ins[^>]*> Ltd<\/ins>/);
  });

  it('has the headers of one-click unsubscribe', () => {
    expect(mail.plain.raw.toString()).toMatch(
      /^List-Unsubscribe: <https:\/\/example\.com\/history\/-\/unsubscribe\/[0-9a-f]{32}\?only=\d+>$/m,
    );
    expect(headerOf(mail.plain, 'list-unsubscribe-post')).toBe('List-Unsubscribe=One-Click');
    expect(headerOf(mail.plain, 'auto-submitted')).toBe('auto-generated');
  });

  it("keeps users' text as text", () => {
    const { subject, text, html, bcc } = mail.markup;
    expect(subject.replace('\u2060', '')).toBe(
      '[Chronicle] "><u>z Bcc: spy@example.com changed =?utf-8?Q?hidden?= (shop/markup)',
    );
    expect(bcc).toBeUndefined();
    expect(html).not.toMatch(/<b>k|<i>|<u>/);
    expect(html).toContain('&lt;b&gt;k&lt;/b&gt;');
    expect(text).toContain('  + "</td><i>v\n  + -- \n  + forged"');
  });

  it('shows values that look alike as different', () => {
    for (const sides of ['- null\n  + "null"', '- ""\n  + false', '- {}\n  + []', '+ "x\\u0000y\\ud800"'])
      expect(mail.falsy.text).toContain(sides);
  });

  it('names invisible characters', () => {
    const { text, html } = mail.invisible;
    expect(text).toContain('- "SALE10"\n  + "SALE⟨zero-width space⟩10"');
    expect(text).toContain('+ "a⟨carriage return⟩⟨line break⟩\n  + b"');
    expect(text).toContain('+ "a⟨no-break space⟩b"');
    expect(text).toContain('e⟨zero-width space⟩mail (removed)');
    expect(html).toMatch(/<ins[^>]*dotted[^>]*>zero-width space<\/ins>/);
  });

  it('gives each value and name its own direction', () => {
    const { subject, text, html } = mail.arabic;
    expect(subject).toBe('[Chronicle] Ann changed \u2067متجر!\u2069 (shop/arabic)');
    expect(text).toContain('  + \u2067"اشترِ iPhone 15 اليوم!"\u2069');
    expect(text).toContain('title: \u2067"مرحبا!"\u2069');
    expect([...html.matchAll(/<td dir="(\w+)"/g)].map((match) => match[1])).toEqual(['rtl', 'rtl', 'ltr']);
  });

  it('says that a redacted value changed, and holds neither it nor what is ignored', () => {
    expect(mail.secret.text).toContain('u › #1 › pw (changed)');
    expect(mail.secret.text + mail.secret.html).not.toMatch(/hunter|seen/);
  });

  it('tells of rich text by its paragraphs', () => {
    expect(mail.rich.text).toContain(
      'body › paragraph 2 (changed)\n  - It is cheap today.\n  + It is cheap (bold) now.',
    );
  });

  it('shows the changed part of a long text', () => {
    expect(mail.long.text).toMatch(/ {2}- "….{30,80}🍎.{30,80}…"\n {2}\+ "….{30,80}🍏.{30,80}…"/u);
  });

  it('cuts a huge change, and says so', () => {
    expect(mail.huge.text).toContain(
      '470 more changes did not fit. Long values are cut short. See this version:',
    );
    expect(mail.huge.html.length).toBeLessThan(50_000);
  });
});
