import { type Dice, type Edit, lifeOf, type Scene } from './story.js';

interface Node {
  type: string;
  value?: string;
  url?: string;
  marks?: string[];
  children?: Node[];
}

interface Article {
  title: string;
  status: string;
  body: { schema: 'dast'; document: { type: 'root'; children: Node[] } };
  seo: { slug: string; summary: string };
}

const EDITORS = ['ines@example.com', 'ines@example.com', 'tomas@example.com', 'mara@example.com'];

/** A working title, the final title, two paragraphs, a later one, and a phrase of the first that is corrected. */
const ARTICLES: readonly (readonly [string, string, string, string, string, string, string])[] = [
  [
    'Pour-over guide',
    'A calmer pour-over in five steps',
    'Start with fifteen grams of coffee, ground about as coarse as sea salt. Rinse the paper first, so that the cup tastes of coffee and not of cardboard, and warm the jug with the same water. Pour just enough to wet the grounds, then wait for thirty seconds while they swell. Add the rest in slow circles, keeping away from the walls of the filter, and let it drain completely before you lift it off.',
    'If the cup is sour, grind finer. If it is bitter, grind coarser.',
    'Change one thing at a time, and write down what you did.',
    'thirty seconds',
    'forty-five seconds',
  ],
  [
    'Storing beans',
    'Keep your beans out of the fridge',
    'Roasted coffee keeps well for about six weeks in a closed bag, away from light and heat.',
    'A fridge adds damp and the smell of last night’s dinner.',
    'For longer than that, freeze single portions and grind them straight from the freezer.',
    'six weeks',
    'four weeks',
  ],
  [
    'Water notes',
    'Your water matters more than your grinder',
    'A cup of coffee is almost all water, and hard water flattens its acidity.',
    'A simple jug filter is enough for most kitchens.',
    'Distilled water goes too far: with no minerals at all, the cup tastes empty.',
    'flattens',
    'dulls',
  ],
  [
    'TransactionBody hours',
    'Holiday opening hours',
    'The roastery closes at four on the last working day of the year.',
    'Orders placed after that are roasted in the first week of January.',
    'The café stays open every morning.',
    'at four',
    'at noon',
  ],
];

const paragraph = (value: string): Node => ({ type: 'paragraph', children: [{ type: 'span', value }] });

export function articleScenes(dice: Dice): Scene[] {
  return ARTICLES.flatMap(([working, title, first, second, later, phrase, corrected], index) => {
    const opening = paragraph(first);
    const link: Node = {
      type: 'link',
      url: 'https://example.com/shop',
      children: [{ type: 'span', value: 'our shop' }],
    };
    const closing: Node = {
      type: 'paragraph',
      children: [{ type: 'span', value: 'Find more in ' }, link, { type: 'span', value: '.' }],
    };
    const children = [opening, paragraph(second), closing];
    const edits: Edit<Article>[] = [
      () => children.splice(2, 0, paragraph(later)),
      (article) => Object.assign(article, { title, status: 'review' }),
      (article) => Object.assign(article.seo, { summary: second }),
      (article) => Object.assign(article, { status: 'published' }) && 'publish',
      () => children.splice(1, 0, ...children.splice(2, 1)),
      () =>
        Object.assign(opening, paragraph(first.replace(phrase, corrected))) &&
        Object.assign(link, { url: 'https://example.com/coffee' }),
    ];
    const article: Article = {
      title: working,
      status: 'draft',
      body: { schema: 'dast', document: { type: 'root', children } },
      seo: { slug: working.toLowerCase().replaceAll(' ', '-'), summary: '' },
    };
    return lifeOf(dice, `${4810 + index * 7}`, article, edits, EDITORS);
  });
}
