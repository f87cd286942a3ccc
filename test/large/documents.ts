// Documents at the limits that the manual states. Each has the text `first` in its first version, and `second`
// in its second, so that a test can tell that a reply is about the right one.

const range = (length, item) => Array.from({ length: length }, (_, index) => item(index));
const nested = (levels, value, wrap) => range(levels, () => 0).reduce(wrap, value);

/** A text as it is, edited at its start, middle and end, and replaced. */
function texts(unit, other, length) {
  const half = unit.repeat(length / 2 / Buffer.byteLength(unit));
  const replaced = other.repeat(length / Buffer.byteLength(other));
  return [`first ${half}${half}`, `second ${half}!${half}!`, replaced].map((text) => ({ text }));
}

function items(count) {
  const item = (id) => ({ id, name: `Item ${id}`, email: `buyer${id}@example.com` });
  const first = range(count, (id) => ({ ...item(id), note: id === 0 ? 'first' : '' }));
  const edited = new Set([0, count / 2, count - 1]);
  const second = first.map((each) => (edited.has(each.id) ? { ...each, note: 'second' } : each));
  // Reordered, with every tenth item replaced.
  const third = range(count, (index) => (index % 10 ? second[(index * 7919) % count] : item(count + index)));
  return [first, second, third].map((items) => ({ items }));
}

function keys(count) {
  const object = (prefix, value) => Object.fromEntries(range(count, (index) => [prefix + index, value]));
  return [object('key', 'first'), object('key', 'second'), object('other', 'third')];
}

/** Three versions that differ in one word and then in all that `build` makes from its second argument. */
function versionsOf(build) {
  return [build('first', 0), build('second', 0), build('third', 1)];
}

const span = (text, marks = []) => ({ _type: 'span', text, marks });
const block = (children, markDefs = []) => ({ _type: 'block', children, markDefs });
const paragraph = (value) => ({ type: 'paragraph', children: [{ type: 'span', value }] });

/** Each gives the versions of one object. */
export const AT_THE_LIMITS = {
  'a 9 MB text': () => texts('Some words. ', 'a', 9e6),
  '50,000 items': () => items(50_000),
  '20,000 keys': () => keys(20_000),
  '511 levels above 50,000 items': () =>
    versionsOf((word, shift) => ({
      word,
      deep: nested(
        509,
        range(50_000, (index) => index * 2 + shift),
        (a) => ({ a }),
      ),
    })),
};

/** These are hard to cut, mark or name. */
export const AWKWARD = {
  'spaces, then digits': () => texts(' ', '1', 600_000),
  'flags, then combining marks': () => texts('🇳🇴', '\u0301', 1_200_000),
  'many items below a huge key': () =>
    versionsOf((word, shift) => ({
      word,
      list: [
        { ['k'.repeat(1e6)]: range(20_000, (index) => (index === 15_000 ? word : `w${index}${shift}`)) },
      ],
    })),
  'many paragraphs below a long note': () =>
    versionsOf((word, shift) => {
      const children = range(5000, (index) => paragraph(`${index} ${shift} ${'word '.repeat(20)}`));
      const quote = { type: 'blockquote', attribution: 'Somebody '.repeat(20_000), children };
      return { body: { schema: 'dast', document: { type: 'root', children: [paragraph(word), quote] } } };
    }),
  'many spans of a long link, and many marks': () =>
    versionsOf((word, shift) => {
      const spans = range(5000, (index) => span(`${index + shift} ${'a b '.repeat(10)}`, ['link']));
      const marked = span('a b '.repeat(1000), Array(150_000).fill('em'));
      const link = { _key: 'link', _type: 'link', href: `https://example.com/${'a'.repeat(200_000)}` };
      return { body: [block([span(word), ...spans, marked], [link])] };
    }),
};
