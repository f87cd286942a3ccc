import { beforeAll, describe, expect, it } from 'vitest';
import { useChronicle } from '../../support/chronicle.js';
import { unescapeHtml, type Visitor } from '../../support/visitor.js';

/** The text of each side of each change, with the names of characters in ⟨brackets⟩. */
const sidesIn = ({ html }) =>
  [...html.matchAll(/class="unseen">\w+: <\/span>(.*?)<\/div>/gs)].map(([, side]) =>
    unescapeHtml(side.replace(/<\w+ class="is-invisible">([^<]*)/g, '⟨$1⟩').replace(/<[^>]*>/g, '')).trim(),
  );

describe('values on a page', () => {
  const chronicle = useChronicle('sqlite');
  let viewer: Visitor;
  beforeAll(async () => {
    viewer = await chronicle.signIn('viewer');
  });
  const pageOf = async (before, after, query = '?version=2') => {
    const type = await chronicle.addType();
    await type.sendStates([{ text: before }, { text: after }]);
    return viewer.get(type.page('a', query));
  };

  it.each([
    ['SALE10', 'SALE\u200b10', 'SALE10', 'SALE⟨zero-width space⟩10'],
    ['SALE10', 'SALE\u200d10', 'SALE10', 'SALE\u200d⟨joiner⟩10'],
    ['a\nb', 'a\r\nb', 'a⟨line break⟩\nb', 'a⟨carriage return⟩⟨line break⟩\nb'],
    ['5 kg', '5\u00a0kg', '5 kg', '5⟨no-break space⟩kg'],
    ['a b', 'a\t\tb', 'a b', 'a⟨tab × 2⟩b'],
    ['caf\u00e9', 'cafe\u0301', 'caf\u00e9', 'cafe\u0301⟨U+0301⟩'],
    ['⭐', '⭐\ufe0f', '⭐', '⭐\ufe0f⟨emoji style⟩'],
    ['a', 'b\u202ec\u{E0041}', 'a', 'b⟨right-to-left override⟩c⟨U+E0041⟩'],
    ['', '\u200b', 'empty text', '⟨zero-width space⟩'],
    [undefined, 'a\u00a0b', 'a⟨no-break space⟩b'],
  ])('name what differs between %j and %j', async (before, after, ...expected) => {
    expect(sidesIn(await pageOf(before, after))).toEqual(expected);
  });

  it.each([
    ['5\u00a0kg of tea\r\nto\u200bday', '5\u00a0kg of rice\r\nto\u200bday'],
    ['team', '👩‍👩‍👧 ❤️‍🔥 👩🏽‍💻 1️⃣ 🏴󠁧󠁢󠁳󠁣󠁴󠁿'],
    ['من رفتم', 'من می\u200cروم'],
    ['one', 'two\nlines'],
  ])('name nothing between %j and %j', async (before, after) => {
    expect(sidesIn(await pageOf(before, after))).toEqual([before, after]);
  });

  it('name nothing in the content, which is no change', async () => {
    expect((await pageOf('', 'a\u200bb', '?view=tree')).html).toContain('>a\u200bb<');
  });

  it('stay small with any number of invisible characters', async () => {
    const { html } = await pageOf('a', 'b\u200b'.repeat(300_000), '');
    expect(html).toContain('zero-width space');
    expect(html.length).toBeLessThan(30_000);
  });

  it.each([
    ['اشترِ iPhone 15 من المتجر اليوم!', true],
    ['iPhone 15 من المتجر اليوم!', true],
    ['The word שלום means peace', false],
    [{ type: 'doc', content: [{ type: 'blockquote', content: [{ type: 'text', text: 'שלום!' }] }] }, true],
  ])('have their own direction: %j', async (value, isFromRight) => {
    for (const query of ['?version=2', '?view=tree', '?view=blame'])
      expect((await pageOf(1, value, query)).html.includes('class="text" dir="rtl"')).toBe(isFromRight);
  });

  it("mark one bold word in Ghost's Lexical string, wherever it is shown", async () => {
    const lexical = (...spans) => {
      const children = spans.map(([text, format]) => ({ type: 'extended-text', text, format }));
      return JSON.stringify({ root: { type: 'root', children: [{ type: 'paragraph', children }] } });
    };
    const states = [lexical(['Tea is hot', 0]), lexical(['Tea is ', 0], ['hot', 1])];
    for (const query of ['', '?field=/text', '?from=1&to=2'])
      expect((await pageOf(...states, query)).html).toContain('Tea is <ins class="is-bold">hot</ins>');
    for (const query of ['?view=tree', '?view=blame'])
      expect((await pageOf(...states, query)).html).toContain('Tea is <span class="is-bold">hot</span>');
  });
});
