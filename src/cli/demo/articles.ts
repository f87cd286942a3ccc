import { deliveriesFor, type Edit, type SampleDelivery } from './deliveries.js';
import type { SeededRandom } from './seeded-random.js';

interface RichTextNode {
  type: string;
  value?: string;
  url?: string;
  marks?: string[];
  children?: RichTextNode[];
}

interface Article {
  title: string;
  status: string;
  body: { schema: 'dast'; document: { type: 'root'; children: RichTextNode[] } };
  seo: { slug: string; summary: string };
}

const EDITORS = ['ines@example.com', 'ines@example.com', 'tomas@example.com', 'mara@example.com'];

/** `first`, `second` and `added` are paragraphs. An edit replaces `phrase` in the first with `corrected`. */
const ARTICLES = [
  {
    workingTitle: 'Pour-over guide',
    title: 'A calmer pour-over in five steps',
    first:
      'Start with fifteen grams of coffee, ground about as coarse as sea salt. Rinse the paper first, so that the cup tastes of coffee and not of cardboard, and warm the jug with the same water. Pour just enough to wet the grounds, then wait for thirty seconds while they swell. Add the rest in slow circles, keeping away from the walls of the filter, and let it drain completely before you lift it off.',
    second: 'If the cup is sour, grind finer. If it is bitter, grind coarser.',
    added: 'Change one thing at a time, and write down what you did.',
    phrase: 'thirty seconds',
    corrected: 'forty-five seconds',
  },
  {
    workingTitle: 'Storing beans',
    title: 'Keep your beans out of the fridge',
    first: 'Roasted coffee keeps well for about six weeks in a closed bag, away from light and heat.',
    second: 'A fridge adds damp and the smell of last night’s dinner.',
    added: 'For longer than that, freeze single portions and grind them straight from the freezer.',
    phrase: 'six weeks',
    corrected: 'four weeks',
  },
  {
    workingTitle: 'Water notes',
    title: 'Your water matters more than your grinder',
    first: 'A cup of coffee is almost all water, and hard water flattens its acidity.',
    second: 'A simple jug filter is enough for most kitchens.',
    added: 'Distilled water goes too far: with no minerals at all, the cup tastes empty.',
    phrase: 'flattens',
    corrected: 'dulls',
  },
  {
    workingTitle: 'Opening hours',
    title: 'Holiday opening hours',
    first: 'The roastery closes at four on the last working day of the year.',
    second: 'Orders placed after that are roasted in the first week of January.',
    added: 'The café stays open every morning.',
    phrase: 'at four',
    corrected: 'at noon',
  },
];

const paragraph = (value: string): RichTextNode => ({
  type: 'paragraph',
  children: [{ type: 'span', value }],
});

export function articleDeliveries(random: SeededRandom): SampleDelivery[] {
  return ARTICLES.flatMap(({ workingTitle, title, first, second, added, phrase, corrected }, index) => {
    const opening = paragraph(first);
    const link: RichTextNode = {
      type: 'link',
      url: 'https://example.com/shop',
      children: [{ type: 'span', value: 'our shop' }],
    };
    const closing: RichTextNode = {
      type: 'paragraph',
      children: [{ type: 'span', value: 'Find more in ' }, link, { type: 'span', value: '.' }],
    };
    const children = [opening, paragraph(second), closing];
    const swapMiddleParagraphs = (): void => {
      children.splice(1, 0, ...children.splice(2, 1));
    };
    const correctTextAndLink = (): void => {
      opening.children = paragraph(first.replace(phrase, corrected)).children;
      link.url = 'https://example.com/coffee';
    };
    const edits: Edit<Article>[] = [
      { change: () => children.splice(2, 0, paragraph(added)) },
      { change: (article) => Object.assign(article, { title, status: 'review' }) },
      { change: (article) => Object.assign(article.seo, { summary: second }) },
      { event: 'publish', change: (article) => Object.assign(article, { status: 'published' }) },
      { change: swapMiddleParagraphs },
      { change: correctTextAndLink },
    ];
    const article: Article = {
      title: workingTitle,
      status: 'draft',
      body: { schema: 'dast', document: { type: 'root', children } },
      seo: { slug: workingTitle.toLowerCase().replaceAll(' ', '-'), summary: '' },
    };
    return deliveriesFor(random, `${4810 + index * 7}`, article, edits, EDITORS);
  });
}
