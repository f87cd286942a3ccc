import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { diff } from '../../src/diff/diff.js';
import { readableChanges } from '../../src/diff/readable.js';
import { isRichText, paragraphsOf } from '../../src/diff/rich-text.js';
import { markText } from '../../src/diff/word-diff.js';
import { SEEDED } from '../support/arbitraries.js';

const drawn = (pieces) => pieces.map(({ text, changed }) => (changed ? `«${text}»` : text)).join('');

function read(before, data) {
  return readableChanges({ before, data, changes: diff(before, data).changes }).map((change) => {
    const sides = Object.values(change.sides()).filter(Boolean);
    return [
      change.kind,
      change.field.join(' > '),
      ...sides.map((side) => (side.pieces ? drawn(side.pieces) : side.value)),
    ];
  });
}

describe('marked words', () => {
  it.each([
    ['the red fox runs', 'the old grey fox runs', 'the «red» fox runs', 'the «old grey» fox runs'],
    [`${'a'.repeat(80)}🍎`, `${'a'.repeat(80)}🍏`, `${'a'.repeat(80)}«🍎»`, `${'a'.repeat(80)}«🍏»`],
    ['hi 👩‍👩‍👦', 'hi 👩‍👩‍👧', 'hi «👩‍👩‍👦»', 'hi «👩‍👩‍👧»'],
    ['🇫🇷🇩🇪', '🇫🇷🇩🇰', '🇫🇷«🇩🇪»', '🇫🇷«🇩🇰»'],
    ['cafe\u0301 noir', 'cafe\u0300 noir', '«cafe\u0301» noir', '«cafe\u0300» noir'],
    ['今日は晴れ', '今日は曇れ', '今日は«晴»れ', '今日は«曇»れ'],
    ['<b>a</b>', '<i>a</i>', '<«b»>a</«b»>', '<«i»>a</«i»>'],
  ])('of %s and %s', (before, after, ...expected) => {
    expect(markText(before, after).map(drawn)).toEqual(expected);
  });

  it('spell out both texts, and leave the same unmarked', () => {
    const text = fc.string({ unit: fc.constantFrom('a', 'bc ', ' ', '🍎', '\n', '🍏'.repeat(200)) });
    fc.assert(
      fc.property(text, text, text, text, (head, a, b, tail) => {
        const sides = markText(head + a + tail, head + b + tail);
        expect(sides.map((pieces) => pieces.map((piece) => piece.text).join(''))).toEqual([
          head + a + tail,
          head + b + tail,
        ]);
        expect(sides.flat().every((piece) => piece.text.isWellFormed())).toBe(true);
        const [oldRest, newRest] = sides.map((pieces) =>
          pieces
            .map((piece) => (piece.changed ? '' : piece.text))
            .join('')
            .replaceAll(' ', ''),
        );
        expect(oldRest).toBe(newRest);
      }),
      { ...SEEDED, numRuns: 200 },
    );
  });
});

describe('field names', () => {
  it('count items from 1 and name them', () => {
    const sizes = (price) => ({ sizes: [{ name: 'Small' }, { name: 'Large', price }], '': price });
    expect(read(sizes(5), sizes(6))).toEqual([
      ['changed', 'sizes > #2 (Large) > price', 5, 6],
      ['changed', '""', 5, 6],
    ]);
  });
});

function lexical(paragraphs) {
  const element = (type, children, more = {}) => ({
    children,
    direction: 'ltr',
    format: '',
    indent: 0,
    type,
    version: 1,
    ...more,
  });
  const span = ([text, { bold, link } = {}]) => {
    const node = {
      detail: 0,
      format: bold ? 1 : 0,
      mode: 'normal',
      style: '',
      text,
      type: 'extended-text',
      version: 1,
    };
    return link ? element('link', [node], { rel: null, target: null, title: null, url: link }) : node;
  };
  return {
    root: element(
      'root',
      paragraphs.map((spans) => element('paragraph', spans.map(span), { textFormat: 0, textStyle: '' })),
    ),
  };
}

/** Each builds a document from paragraphs of `[text, { bold, link }]` spans. */
const FORMATS = {
  Lexical: lexical,
  'Lexical in a string': (paragraphs) => JSON.stringify(lexical(paragraphs)),
  ProseMirror: (paragraphs) => {
    const span = ([text, { bold, link } = {}]) => ({
      type: 'text',
      text,
      ...(bold && { marks: [{ type: 'bold' }] }),
      ...(link && { marks: [{ type: 'link', attrs: { href: link, anchor: null } }] }),
    });
    const content = paragraphs.map((spans) => ({
      type: 'paragraph',
      attrs: { textAlign: null },
      content: spans.map(span),
    }));
    return { type: 'doc', content };
  },
  'Strapi blocks': (paragraphs) => {
    const span = ([text, { bold, link } = {}]) => {
      const node = { type: 'text', text, italic: false, ...(bold && { bold }) };
      return link ? { type: 'link', url: link, children: [node] } : node;
    };
    return paragraphs.map((spans) => ({ type: 'paragraph', children: spans.map(span) }));
  },
  'DatoCMS structured text': (paragraphs) => {
    const span = ([value, { bold, link } = {}]) => {
      const node = { type: 'span', value, ...(bold && { marks: ['strong'] }) };
      return link ? { type: 'link', url: link, children: [node] } : node;
    };
    const children = paragraphs.map((spans) => ({ type: 'paragraph', children: spans.map(span) }));
    return { schema: 'dast', document: { type: 'root', children } };
  },
  'Contentful rich text': (paragraphs) => {
    const span = ([value, { bold, link } = {}]) => {
      const node = { nodeType: 'text', value, marks: bold ? [{ type: 'bold' }] : [], data: {} };
      return link ? { nodeType: 'hyperlink', data: { uri: link }, content: [node] } : node;
    };
    const content = paragraphs.map((spans) => ({
      nodeType: 'paragraph',
      data: {},
      content: spans.map(span),
    }));
    return { nodeType: 'document', data: {}, content };
  },
  'Portable Text': (paragraphs) =>
    paragraphs.map((spans) => ({
      _type: 'block',
      style: 'normal',
      markDefs: spans.flatMap(([, { link } = {}]) => (link ? { _key: 'l', _type: 'link', href: link } : [])),
      children: spans.map(([text, { bold, link } = {}]) => ({
        _type: 'span',
        text,
        marks: [bold && 'strong', link && 'l'].filter(Boolean),
      })),
    })),
};

describe.each(Object.entries(FORMATS))('%s', (_name, build) => {
  const compare = (before, after) => read({ body: build(before) }, { body: build(after) });
  const [one, two, three] = [
    [['Tea is served at four.']],
    [['Bring your own cup.']],
    [['Dogs are welcome here.']],
  ];

  it('is compared as paragraphs', () => {
    expect(compare([one, two], [three, [['Tea is served at five.']], two])).toEqual([
      ['added', 'body > paragraph 1', 'Dogs are welcome here.'],
      ['changed', 'body > paragraph 2', 'Tea is served at «four».', 'Tea is served at «five».'],
    ]);
    expect(compare([one, two, three], [three, one, two])).toEqual([
      ['moved', 'body > paragraph 1', 'Dogs are welcome here.'],
    ]);
  });

  it('shows a changed mark', () => {
    expect(compare([two], [[['Bring your '], ['own', { bold: true }], [' cup.']]])).toEqual([
      ['changed', 'body > paragraph 1', 'Bring your «own» cup.', 'Bring your «own» cup.'],
    ]);
  });

  it('shows a changed link', () => {
    const linked = (link) => [[['See the '], ['menu', { link }]]];
    expect(compare(linked('/spring'), linked('/summer'))).toEqual([
      ['changed', 'body > paragraph 1', 'See the menu[/«spring»]', 'See the menu[/«summer»]'],
    ]);
  });

  it('shows the raw changes where no paragraph reads differently', () => {
    expect(compare([two], [[['Bring your own '], ['cup.']]]).map(([kind]) => kind)).toEqual(
      typeof build([two]) === 'string' ? ['changed'] : ['changed', 'added'],
    );
  });
});

describe("editors' other nodes", () => {
  const text = (value, more = {}) => ({ type: 'text', text: value, ...more });
  const inLexical = (...children) => ({ root: { type: 'root', children } });

  it.each([
    [
      inLexical(
        { type: 'heading', tag: 'h2', children: [text('H', { format: 0 }), text('2', { format: 33 })] },
        {
          type: 'list',
          listType: 'bullet',
          tag: 'ul',
          start: 1,
          children: [
            { type: 'listitem', value: 1, children: [text('a', { format: 0 }), { type: 'linebreak' }] },
          ],
        },
        { type: 'card', version: 1, content: 'Sale', caption: '' },
      ),
      ['[heading, tag: h2]H2[subscript]', '[list, listType: bullet]a\n', '[card, content: Sale]'],
    ],
    [
      {
        type: 'doc',
        content: [
          {
            type: 'heading',
            attrs: { level: 2 },
            content: [text('Hi', { marks: [{ type: 'textStyle', attrs: { color: 'red' } }] })],
          },
          {
            type: 'paragraph',
            content: [
              text('a'),
              { type: 'hard_break' },
              { type: 'image', attrs: { src: 'a.png', alt: null } },
            ],
          },
          { type: 'blok', attrs: { body: [{ component: 'quote' }] } },
        ],
      },
      ['[heading, level: 2]Hi[textStyle, color: red]', 'a\n[image, src: a.png]', '[blok, component: quote]'],
    ],
    [
      [
        { type: 'list', format: 'ordered', children: [{ type: 'list-item', children: [text('a')] }] },
        { type: 'image', image: { url: '/a.png', caption: 'Tea' }, children: [text('')] },
      ],
      ['[list, format: ordered]a', '[image, /a.png, caption: Tea]'],
    ],
  ])('are written out as notes (%#)', (value, expected) => {
    expect(paragraphsOf(value).map(drawn)).toEqual(expected);
  });

  it.each([
    '{"root": not JSON',
    { root: { type: 'folder', children: [] } },
    { ...inLexical(), title: 'More than a text' },
    { type: 'doc', content: [], owner: 'ann' },
    [{ type: 'list', children: [] }, { type: 'board' }],
  ])('are not looked for in %j', (value) => {
    expect(isRichText(value)).toBe(false);
  });
});

describe('huge rich text', () => {
  const portable = FORMATS['Portable Text'];

  it('has a long note only at the first paragraph that it covers', () => {
    const quoted = (attribution) => {
      const { children } = FORMATS['DatoCMS structured text']([[['One']], [['Two']]]).document;
      const document = { type: 'root', children: [{ type: 'blockquote', attribution, children }] };
      return paragraphsOf({ schema: 'dast', document }).map(drawn);
    };
    const long = 'a'.repeat(600);
    expect(quoted('Ann')[1]).toBe('[blockquote, attribution: Ann]Two');
    expect(quoted(long)).toEqual([`[blockquote, attribution: ${long}]One`, '[…]Two']);
  });

  it('has a long address only at the first span of its link', () => {
    const linked = (link) =>
      paragraphsOf(portable([['One', 'Two'].map((text) => [text, { link }])])).map(drawn);
    const long = '/a'.repeat(300);
    expect(linked('/a')).toEqual(['One[/a]Two[/a]']);
    expect(linked(long)).toEqual([`One[${long}]Two[…]`]);
  });

  it('marks whole spans in a paragraph that is too long to compare by words', () => {
    const filler = ['word '.repeat(25_000)];
    const [before, after] = ['At four.', 'At five.'].map((text) => portable([[[text], filler, filler]]));
    expect(read(before, after)[0][3].slice(0, 14)).toBe('«At five.»word');
  });
});
