import { beforeAll, describe, expect, it } from 'vitest';
import { minute, useChronicle } from '../../support/chronicle.js';
import { ENGINES } from '../../support/databases.js';
import { unescapeHtml, type Visitor } from '../../support/visitor.js';

const subjectsIn = ({ html }) =>
  [...html.matchAll(/class="subject" href="[^"]*">([^<]*)/g)].map(([, id]) => id).sort();
const offeredIn = ({ html }, id) =>
  [...new RegExp(`<datalist id="${id}">.*?</datalist>`, 's').exec(html)[0].matchAll(/value="([^"]*)"/g)].map(
    ([, value]) => unescapeHtml(value),
  );

/** By id: the editor, and the content. */
const OBJECTS = {
  top: ['Zoë Ash', { price: 1 }],
  listed: ['bo', { sizes: [{ Price: 1 }] }],
  seo: ['Bo', { page: { seo: { title: 1 } } }],
  dotted: ['"><i>', { 'seo.title': 1 }],
  hidden: ['cy', { page: { meta: { seenAt: 1 } } }],
};

describe.each(ENGINES)("the feed's filters on %s", (engine) => {
  const chronicle = useChronicle(engine);
  let viewer: Visitor;
  const feed = (filters) => viewer.get(`/-/changes?${new URLSearchParams({ source: 'shop', ...filters })}`);
  beforeAll(async () => {
    viewer = await chronicle.signIn('viewer');
    const type = await chronicle.addType({ options: { ignore: '/page/meta' } });
    for (const [id, [by, data]] of Object.entries(OBJECTS)) await type.send(minute(0), data, { id, by });
    await type.record([{ objectId: 'labelled', data: {}, labels: { env: 'Main' } }]);
  });

  it.each([
    [{ path: 'Price' }, ['listed', 'top']],
    [{ path: '$.price' }, ['top']],
    [{ path: '$..price' }, ['listed', 'top']],
    [{ path: 'seo.title' }, ['dotted', 'seo']],
    [{ path: 'seo › title' }, ['seo']],
    [{ path: "$['seo.title']" }, ['dotted']],
    [{ path: 'sizes.price' }, ['listed']],
    [{ path: '$.sizes[*].price' }, ['listed']],
    [{ path: 'sizes[1].price' }, []],
    [{ path: 'page' }, ['seo']],
    [{ path: 'SEENAT' }, ['hidden']],
    [{ path: '$.page.meta' }, ['hidden']],
    [{ path: '/Price' }, []],
    [{ path: '.' }, []],
    [{ changed_by: 'ZOE ASH ' }, ['top']],
    [{ changed_by: 'BO' }, ['listed', 'seo']],
    [{ changed_by: 'bo' }, ['listed']],
    [{ label: 'Env:main' }, ['labelled']],
  ])('find by %j', async (filters, expected) => {
    const page = await feed(filters);
    expect([page.status, subjectsIn(page)]).toEqual([200, expected]);
  });

  it('stay exact in the API', async () => {
    const count = async (query) => (await chronicle.api(`/changes?${query}`)).body.data.length;
    expect([await count('changed_by=bo'), await count('changed_by=BO')]).toEqual([1, 0]);
    expect(await count('path=/**/price')).toBe(1);
  });

  it('suggest fields and editors, each of which finds something', async () => {
    const page = await feed({});
    const [fields, editors] = [offeredIn(page, 'fields'), offeredIn(page, 'editors')];
    expect(fields).toEqual(['/seo.title', 'page.seo.title', 'price', 'sizes.Price']);
    expect(editors).toEqual(['"><i>', 'bo', 'Bo', 'cy', 'Zoë Ash']);
    for (const path of fields) expect(subjectsIn(await feed({ path }))).not.toEqual([]);
    expect(page.html).not.toContain('<i>');
  });

  it('suggest only so many, and only from the chosen source', async () => {
    const type = await chronicle.addType({ source: 'wide' });
    await type.record(
      Array.from({ length: 300 }, (_, n) => ({ objectId: 'a', changedBy: `e${n}`, data: { [`f${n}`]: 1 } })),
    );
    const page = await feed({ source: 'wide' });
    expect([offeredIn(page, 'fields').length, offeredIn(page, 'editors').length]).toEqual([100, 100]);
    expect(offeredIn(await feed({}), 'editors')).not.toContain('e299');
  });
});
