import { beforeAll, describe, expect, it } from 'vitest';
import { parseJson } from '../../../src/json/exact-json.js';
import { minute, useChronicle } from '../../support/chronicle.js';
import { ENGINES } from '../../support/databases.js';

describe.each(ENGINES)('the feed of changes on %s', (engine) => {
  const chronicle = useChronicle(engine);
  const namesOf = (body) => body.data.map((version) => `${version.object_id}${version.number}`);
  const find = async (query, options) => {
    const reply = await chronicle.api(`/changes?${query}`, options);
    return reply.status === 200 ? namesOf(reply.body).join(' ') : reply.body.errors[0];
  };

  beforeAll(async () => {
    const products = await chronicle.addType({ name: 'products', options: { ignore: '/meta' } });
    const posts = await chronicle.addType({ source: 'blog', name: 'posts' });
    const event = (at, objectId, action, changedBy, data, labels) => ({
      changeDate: Date.parse(minute(at)),
      objectId,
      action,
      changedBy,
      data,
      labels,
    });
    await products.record([
      event(0, 'a', 'create', 'ann', { price: 5, tags: ['red'], meta: { n: 1 } }, { env: 'main' }),
      event(
        4,
        'a',
        'update',
        'bo',
        { price: 7, tags: ['red', 'big'], meta: { n: 3 } },
        { env: 'test', urgent: true },
      ),
      event(2, 'a', 'update', 'ann', { price: 6, tags: ['red'], meta: { n: 2 } }, { env: 'main' }),
      event(3, 'b', 'create', 'bo', { price: '6', sizes: [{ price: 6 }] }, { env: 'main' }),
      event(5, 'b', 'delete', 'ann', undefined, { env: 'main' }),
    ]);
    await posts.record([
      event(
        1,
        'p',
        'create',
        'Ann',
        parseJson('{"p/q":1,"p.q":2,"__proto__":3,"n":9007199254740993,"author":{"name":"Cy"}}'),
      ),
      event(6, 'p', 'update', 'ann', parseJson('{"p/q":1,"p.q":9,"__proto__":3,"n":9007199254740992}')),
    ]);
  });

  it.each([
    ['', 'p2 b2 a2 b1 a3 p1 a1'],
    ['source=blog', 'p2 p1'],
    ['type=products&action=create', 'b1 a1'],
    ['object_id=a', 'a2 a3 a1'],
    ['object_id=a&changed_by=ann&path=/price', 'a3 a1'],
    ['changed_by=ann', 'p2 b2 a3 a1'],
    ['changed_by=nobody', ''],
    ['label=env:main&changed_by=ann&action=update', 'a3'],
    ['label=env:test&label=urgent:true', 'a2'],
    [`since=${minute(2)}&until=${minute(4)}`, 'a2 b1 a3'],
    ['object_id=a&until=2026-01-15', 'a2 a3 a1'],
    ['object_id=a&until=2026-01-14', ''],
    ['object_id=a&until=2026-01-15T10:01', 'a1'],
    ['path=/price&after=6', 'a3'],
    ['path=/price&after="6"', 'b1'],
    ['path=/**/price&after=6.0', 'b1 a3'],
    ['path=/price&before=6&after=7', 'a2'],
    ['path=/price&before=5&after=7', ''],
    ['path=/tags&after=big', 'a2'],
    ['path=/author/name&before=Cy', 'p2'],
    ['path=/n&after=9007199254740993', 'p1'],
    ['path=/p.q', 'p2 p1'],
    ['path=/p~1q', 'p1'],
    ['path=/p/q', ''],
    ['path=/__proto__', 'p1'],
    ['after=2&source=shop', ''],
    ['path=/meta/n&after=2', 'a3'],
    ['order=received&source=shop', 'a1 a2 a3 b1 b2'],
    ['order=received&changed_by=ann&path=/price', 'a1 a3'],
    ['label=main', 'The label "main" must be written as NAME:VALUE, such as environment:main.'],
    ['source=nowhere', 'There is no source "nowhere".'],
  ])('finds for "%s": %s', async (query, expected) => {
    expect(await find(query)).toBe(expected);
  });

  it.each(['path=price', 'action=edit', 'since=later', 'cursor=x', 'order=received&cursor=x'])(
    'names what is wrong in %s',
    async (query) => {
      expect(await find(query)).toContain(/(\w+)=\w+$/.exec(query)[1]);
    },
  );

  it.each(['', 'changed_by=ann', 'object_id=a', 'path=/**', 'order=received'])(
    'pages "%s" without gap or repeat',
    async (query) => {
      const names = [];
      for (let cursor = ''; cursor !== null; ) {
        const { body } = await chronicle.api(`/changes?${query}&limit=2${cursor && `&cursor=${cursor}`}`);
        names.push(...namesOf(body));
        cursor = body.next;
      }
      expect(names.join(' ')).toBe(await find(query));
    },
  );

  it('shows a key that is limited to one source nothing of another', async () => {
    const key = await chronicle.createKey('read', 'blog');
    for (const query of [
      '',
      'object_id=a',
      'label=env:main',
      'path=/price',
      'order=received',
      'type=products',
    ]) {
      expect(await find(query, { key })).not.toMatch(/[ab]\d/);
    }
    expect(await find('changed_by=ann', { key })).toBe('p2');
    expect(await find('source=shop', { key })).toBe(await find('source=nowhere', { key }));
  });

  it('lets a poller resume, and shows it a late event', async () => {
    const { resume } = (await chronicle.api('/changes?order=received')).body;
    expect(await find(`order=received&cursor=${resume}`)).toBe('');
    await (await chronicle.addType({ source: 'archive' })).send('1999-01-01', {}, { id: 'old' });
    expect(await find(`order=received&cursor=${resume}`)).toBe('old1');
  });

  it('searches a field with more paths than it reads ranges for', async () => {
    const type = await chronicle.addType({ source: 'wide' });
    const list = Array.from({ length: 300 }, (_, n) => n);
    await type.sendStates([{ list }, { list, other: 1 }, { list: [...list, 'end'], other: 1 }]);
    expect(await find('source=wide&path=/list')).toBe('a3 a1');
    expect(await find('source=wide&path=/list&after=end')).toBe('a3');
  });
});
