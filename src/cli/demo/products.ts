import { deliveriesFor, type Edit, type SampleDelivery } from './deliveries.js';
import type { SeededRandom } from './seeded-random.js';

interface Product {
  title: string;
  status: string;
  price: number;
  sale_price?: number | null;
  description: string;
  tags: string[];
  sizes: Size[];
}

interface Size {
  sku: string;
  name: string;
  stock: number;
}

const EDITORS = ['mara@example.com', 'mara@example.com', 'jonas@example.com', 'priya@example.com'];

/** An edit replaces `phrase` in the description with `reworded`. */
const PRODUCTS = [
  {
    title: 'Ethiopia Guji',
    price: 14.5,
    description:
      'A washed coffee from smallholders in the Guji highlands, with notes of peach and black tea. Roasted light for filter.',
    phrase: 'peach and black tea',
    reworded: 'apricot and jasmine',
  },
  {
    title: 'Colombia Huila',
    price: 12,
    description: 'A sweet, round coffee that tastes of caramel and red apple. Good with milk or without.',
    phrase: 'red apple',
    reworded: 'ripe plum',
  },
  {
    title: 'House Espresso',
    price: 10.5,
    description: 'Our everyday blend of Brazil and Peru. Expect cocoa, hazelnut and a long finish.',
    phrase: 'Brazil and Peru',
    reworded: 'Brazil and Honduras',
  },
  {
    title: 'Kenya Nyeri',
    price: 16,
    description: 'Bright and juicy, with blackcurrant and grapefruit. A small lot that sells out by spring.',
    phrase: 'by spring',
    reworded: 'within weeks',
  },
  {
    title: 'Sumatra Kerinci',
    price: 13,
    description: 'Full and earthy, with cedar and dark sugar. Best from a press pot.',
    phrase: 'a press pot',
    reworded: 'a stovetop pot',
  },
  {
    title: 'Evening Decaf',
    price: 11.5,
    description: 'Decaffeinated with sugar cane, so it keeps its body. Tastes of toffee and orange peel.',
    phrase: 'toffee',
    reworded: 'brown sugar',
  },
  {
    title: 'Guatemala Antigua',
    price: 13.5,
    description: 'Grown in the shade on volcanic soil. Milk chocolate with a gentle lime acidity.',
    phrase: 'gentle',
    reworded: 'lively',
  },
  {
    title: 'Rwanda Huye',
    price: 15,
    description: 'Floral and silky, with notes of honey and cranberry. Roasted every Tuesday.',
    phrase: 'every Tuesday',
    reworded: 'twice a week',
  },
  {
    title: 'Cold Brew Blend',
    price: 11,
    description: 'Coarsely ground for an overnight steep. Smooth, with malt and cherry.',
    phrase: 'an overnight',
    reworded: 'a twelve-hour',
  },
  {
    title: 'Harvest Blend',
    price: 12.5,
    description: 'A seasonal blend with baked apple and spice. Here until the end of November.',
    phrase: 'November',
    reworded: 'December',
  },
];

export function productDeliveries(random: SeededRandom): SampleDelivery[] {
  return PRODUCTS.flatMap(({ title, price, description, phrase, reworded }, index) => {
    const id = `CF-${101 + index}`;
    const size = (grams: number): Size => ({
      sku: `${id}-${grams}`,
      name: `${grams} g`,
      stock: 20 + random.below(40),
    });
    const reprice = (product: Product): void => {
      product.price += random.pick([0.5, 0.5, 1, -0.5]);
    };
    const restock = (product: Product): void => {
      random.pick(product.sizes).stock += random.pick([-7, -4, -3, 24]);
    };
    const changeSeveralFields = (product: Product): void => {
      product.description = product.description.replace(phrase, reworded);
      product.tags.push(random.pick(['staff pick', 'organic', 'new harvest']));
      product.sizes.unshift(...product.sizes.splice(-1));
      reprice(product);
    };
    const routineEdits = (): Edit<Product>[] =>
      Array.from({ length: 1 + random.below(4) }, () => ({
        change: random.pick([reprice, restock, restock]),
      }));
    const edits: Edit<Product>[] = [
      { event: 'publish', change: (product) => Object.assign(product, { status: 'active' }) },
      ...routineEdits(),
      { change: (product) => product.sizes.push(size(1000)) },
      { change: (product) => Object.assign(product, { sale_price: product.price - 2 }) },
      ...routineEdits(),
      { event: 'publish' },
      { change: reprice },
      { change: (product) => Object.assign(product, { sale_price: null }) },
      { change: changeSeveralFields },
    ];
    if (title === 'Harvest Blend') edits.push({ event: 'delete' });
    else edits.push(...routineEdits().slice(0, index));
    const product: Product = {
      title,
      status: 'draft',
      price,
      description,
      tags: ['coffee', 'whole bean'],
      sizes: [size(250), size(500)],
    };
    return deliveriesFor(random, id, product, edits, EDITORS);
  });
}
