import { randomUUID } from 'node:crypto';
import { beforeAll, describe, expect, it } from 'vitest';
import { useChronicle } from '../../support/chronicle.js';
import { ENGINES } from '../../support/databases.js';

const address = (street, number = 12) => ({ street, number });
const books = (category, sub) => ({ store: { book: [{ title: 'Tides', category, 'sub-category': sub }] } });

/** Each is known in the tests by its place here, from 1. */
const POSTS = [
  ['2019-12-30T08:00:00Z', 'user', 1, 'kim', { name: 'Ann', address: address('Elm Road') }],
  ['2019-12-31T23:59:59.500Z', 'user', 1, 'kim', { name: 'Ann Lee', address: address('Elm Road') }],
  ['2020-01-01T00:00:00Z', 'user', 1, 'raj', { name: 'Ann Lee', address: address('Oak Lane', 3) }],
  ['2020-01-06T10:00:00Z', 'user', 2, 'kim', { name: 'Bo', Documents: { d1: { a: 1, b: 1 }, d2: { a: 1 } } }],
  ['2020-02-10T10:00:00Z', 'user', 2, 'Zoë', { name: null, Documents: { d1: { a: 2, b: 2 }, d2: { a: 1 } } }],
  ['2020-04-01T10:00:00Z', 'product', 1, 'raj', books('essay', 'nature')],
  ['2020-04-01T10:30:00Z', 'product', 1, 'kim', books('essay', 'sea')],
];

/** An aggregation's buckets as `key=count`, each with its nested results in brackets. */
function outline({ results }) {
  return results
    .map(
      ({ key, count, aggregations }) =>
        `${key}=${count}${Object.values(aggregations ?? {})
          .map((each) => `(${outline(each)})`)
          .join('')}`,
    )
    .join(' ');
}

const histogram = (interval, format, aggregations) => ({
  aggregationType: 'VersionDateHistogram',
  parameters: { interval, format },
  aggregations,
});
const property = (parameters, aggregations) => ({ aggregationType: 'Property', parameters, aggregations });
const label = (parameters, aggregations) => ({ aggregationType: 'LabelValue', parameters, aggregations });

describe.each(ENGINES)('querying versions on %s', (engine) => {
  const chronicle = useChronicle(engine);
  const query = (body, options) => chronicle.api('/version/query', { body, ...options });
  const answer = async (body, options) => {
    const reply = await query(body, options);
    expect(reply.body.errors).toBeUndefined();
    return reply.body;
  };
  const aggregate = async (a, filter = { source: 'default' }, options = {}) =>
    outline((await answer({ ...filter, length: 0, aggregations: { a } }, options)).aggregations.a);

  beforeAll(async () => {
    for (const [index, [change_date, subset, id, userName, object]] of POSTS.entries()) {
      const body = {
        id: randomUUID(),
        keys: [{ subset }, { id }],
        labels: { userName, site: 'eu' },
        metadata: index + 1,
        change_date,
        object,
      };
      expect(
        (await chronicle.api('/version', { body: { ...body, type: id === 2 ? 'others' : null } })).status,
      ).toBe(201);
    }
  });

  it.each([
    [{}, [7, 6, 5, 4, 3, 2, 1]],
    [{ keys: null, labels: [], properties: {}, startDate: null }, [7, 6, 5, 4, 3, 2, 1]],
    [{ type: 'others' }, [5, 4]],
    [{ keys: [{ subset: 'user' }] }, [5, 4, 3, 2, 1]],
    [{ keys: { id: '1' } }, [7, 6, 3, 2, 1]],
    [{ keys: [{ id: 1 }, { subset: 'user' }], labels: [{ userName: 'kim' }] }, [2, 1]],
    [{ labels: { userName: 'Kim' } }, []],
    [{ labels: { subset: 'user' } }, []],
    [{ startDate: '2019-12-31T12:00:00', endDate: '2020-02-10T09:59:59' }, [4, 3, 2]],
    [{ endDate: '2019-12-31T23:59:59' }, [2, 1]],
    [{ endDate: '2019-12-31' }, [2, 1]],
    [{ endDate: '2019-12-31T23:59:59.499Z' }, [1]],
    [{ startDate: '2021-01-01', endDate: '2020-01-01' }, []],
    [{ properties: { path: ['name'] } }, [5, 4, 2, 1]],
    [{ properties: { path: ['address'] } }, [3, 1]],
    [{ properties: { path: ['address', 'street'], newValue: 'Oak Lane' } }, [3]],
    [{ properties: { path: ['name'], oldValue: 'Ann', newValue: 'Ann Lee' } }, [2]],
    [{ properties: { path: ['name'], newValue: null } }, [5]],
    [{ properties: { oldValue: 12 } }, [3]],
    [{ properties: { oldValue: '12' } }, []],
    [{ properties: { path: ['*'] } }, []],
    [{ properties: { path: ['store', 'book', 0, 'title'] } }, [6]],
    [{ properties: [{ path: ['name'] }, { path: '/*/street' }] }, [1]],
    [{ properties: { jsonPath: "$['store']['book'][.*]['.*category']" } }, [7, 6]],
    [{ properties: { path: "$['store']['book'][0]['cat.*']" } }, [6]],
  ])('finds and counts %j', async (filter, expected) => {
    const { total, data } = await answer({ source: 'default', ...filter });
    expect([total, data.map((version) => version.metadata)]).toEqual([expected.length, expected]);
  });

  it('pages by start and length, with versions as a post returns them', async () => {
    const page = await answer({ source: 'default', start: 5, length: 1 });
    expect(page).toMatchObject({
      total: 7,
      data: [{ metadata: 2, keys: { id: 1, subset: 'user' } }],
      aggregations: {},
    });
    expect(page.data[0]).toEqual((await chronicle.api(`/version/${page.data[0].id}`)).body);
    expect(await answer({ source: 'default', start: 7 })).toMatchObject({ total: 7, data: [] });
  });

  it("answers the manual's three aggregations in its shape", async () => {
    const bucket = (key, count) => ({ key, count, results: null, aggregations: null });
    const result = (count, ...results) => ({ key: null, count, results, aggregations: null });
    const aggregations = {
      years: histogram('Year', 'yyyy'),
      documents: property({ depth: 0, jsonPath: "$['Documents']['[^('\\])]*']", size: 5 }),
      users: label({ name: 'userName', size: 2 }),
    };
    expect(await answer({ source: 'default', length: 0, aggregations })).toEqual({
      total: 7,
      data: [],
      aggregations: {
        years: result(7, bucket('2019', 2), bucket('2020', 5)),
        documents: result(3, bucket("$['Documents']['d1']", 2), bucket("$['Documents']['d2']", 1)),
        users: result(6, bucket('kim', 4), bucket('raj', 2)),
      },
    });
  });

  it.each([
    [histogram('Quarter', 'yyyy QQQ'), '2019 Q4=2 2020 Q1=3 2020 Q2=2'],
    [histogram('Month', 'MMM'), 'Dec=2 Jan=2 Feb=1 Apr=2'],
    [histogram('Week', "YYYY-'W'ww"), '2020-W01=3 2020-W02=1 2020-W07=1 2020-W14=2'],
    [histogram(undefined, 'd'), '30=1 31=1 1=1 6=1 10=1 1=2'],
    [histogram('Hour', 'HH'), '08=1 23=1 00=1 10=1 10=1 10=2'],
    [histogram('Minute', 'mm'), '00=1 59=1 00=1 00=1 00=1 00=1 30=1'],
    [histogram('Second', 'ss'), '00=1 59=1 00=1 00=1 00=1 00=1 00=1'],
    [histogram('Year'), '2019-01-01T00:00:00.000Z=2 2020-01-01T00:00:00.000Z=5'],
    [property({ depth: 0 }), "$['name']=4 $['Documents']=2 $['address']=2 $['store']=2"],
    [property({ jsonPath: "$['Documents']", depth: 1 }), "$['Documents']['d1']=2 $['Documents']['d2']=1"],
    [property({ jsonPath: "$['store']", size: 1 }), "$['store']['book'][0]['sub-category']=2"],
    [label({ size: 3 }), 'eu=7 kim=4 raj=2'],
    [label({ name: 'user' }), ''],
    [
      histogram('Year', 'yy', { b: label({ name: 'userName' }, { c: property({ depth: 0, size: 1 }) }) }),
      "19=2(kim=2($['name']=2)) 20=5(kim=2($['Documents']=1) raj=2($['address']=1) Zoë=1($['Documents']=1))",
    ],
    [
      property({ depth: 0, size: 2 }, { b: histogram('Year', 'yy'), c: label({ name: 'userName' }) }),
      "$['name']=4(19=2 20=2)(kim=3 Zoë=1) $['Documents']=2(20=2)(Zoë=1 kim=1)",
    ],
  ])('aggregates by %j', async (aggregation, expected) => {
    expect(await aggregate(aggregation)).toBe(expected);
  });

  it('aggregates only the matches, where dates cut a day in two as well', async () => {
    const dates = { source: 'default', startDate: '2019-12-30T09:00:00', endDate: '2020-04-01T10:15:00' };
    expect(await aggregate(histogram('Year', 'yy', { b: label({ name: 'userName' }) }), dates)).toBe(
      '19=1(kim=1) 20=4(raj=2 Zoë=1 kim=1)',
    );
    expect(await aggregate(property({ jsonPath: "$['name|store']", size: 2 }), dates)).toBe(
      "$['name']=3 $['store']['book'][0]['category']=1",
    );
    expect(await aggregate(histogram('Year', 'yy'), { ...dates, labels: { userName: 'kim' } })).toBe(
      '19=1 20=1',
    );
    expect(await aggregate(label({ name: 'userName' }), { keys: { subset: 'product' } })).toBe('kim=1 raj=1');
  });

  it('puts dates before 1970 in their own buckets', async () => {
    const type = await chronicle.addType();
    for (const date of ['1969-12-31T23:59:59.900Z', '1970-01-01T00:00:00.100Z']) await type.send(date, {});
    const filter = { type: type.tracked.name };
    expect(await aggregate(histogram('Second', 'yy HH:mm:ss'), filter)).toBe('69 23:59:59=1 70 00:00:00=1');
    expect(await aggregate(histogram('Day', 'yy-MM-dd'), filter)).toBe('69-12-31=1 70-01-01=1');
  });

  it('keeps odd keys apart, and leaves out ignored paths unless they are named', async () => {
    const type = await chronicle.addType({ options: { ignore: '/etag' } });
    await type.post(
      `{"id":"a","action":"update","date":"2020-01-01","data":{"__proto__":1,"p/q":1,"it's":1,"":1,"etag":1}}`,
    );
    const filter = { type: type.tracked.name };
    expect(await aggregate(property(), filter)).toBe("$['']=1 $['__proto__']=1 $['it\\'s']=1 $['p/q']=1");
    expect(await aggregate(property({ jsonPath: "$['etag']" }), filter)).toBe("$['etag']=1");
  });

  it('aggregates thousands of distinct properties', async () => {
    const type = await chronicle.addType();
    const data = Object.fromEntries(Array.from({ length: 4000 }, (_, index) => [`f${index}`, 1]));
    const states = [data, { ...data, f3999: 2 }];
    await type.record(states.map((state) => ({ objectId: 'a', labels: { by: 'kim' }, data: state })));
    for (const labels of [{}, { by: 'kim' }])
      expect(await aggregate(property({ size: 2 }), { type: type.tracked.name, labels })).toBe(
        "$['f3999']=2 $['f0']=1",
      );
  });

  it('tells a key that is limited to one source nothing of another', async () => {
    const type = await chronicle.addType({ source: 'crm', name: 'objects' });
    await type.record([{ objectId: 'a', changeDate: 0, labels: { userName: 'eve' }, data: { lead: 1 } }]);
    const limited = { key: await chronicle.createKey('read', 'crm') };
    expect(await answer({ type: 'objects' }, limited)).toMatchObject({ total: 1, data: [{ source: 'crm' }] });
    expect((await answer({ labels: { userName: 'kim' } }, limited)).total).toBe(0);
    expect(await aggregate(label(), {}, limited)).toBe('eve=1');
    expect(await aggregate(property(), {}, limited)).toBe("$['lead']=1");
    expect(await aggregate(histogram('Year', 'yyyy'), {}, limited)).toBe('1970=1');
    expect(await aggregate(label({}, { b: property() }), { type: 'others' }, limited)).toBe('');
    for (const source of ['default', 'nowhere']) expect((await query({ source }, limited)).status).toBe(403);
    expect((await query({}, { key: await chronicle.createKey('write') })).status).toBe(403);
  });

  it('refuses more buckets and nested results than its limits', async () => {
    const type = await chronicle.addType();
    await type.record(
      Array.from({ length: 1000 }, (_, index) => ({ objectId: 'a', changeDate: index * 1000 })),
    );
    await type.record([{ objectId: 'a', changeDate: 1_000_000 }]);
    const refusal = async (aggregations) =>
      (await query({ type: type.tracked.name, aggregations })).body.errors;
    const ten = Object.fromEntries([...'abcdefghij'].map((name) => [name, histogram('Second')]));
    expect(await refusal(ten)).toEqual([expect.stringContaining('"j" goes over the limit of 10000 buckets')]);
    expect(await refusal({ a: histogram('Second', 's', { b: label() }) })).toEqual([
      expect.stringContaining('"a" goes over the limit of 1000 nested results'),
    ]);
  });

  it.each([
    [{ length: 201 }, 'length: must be a whole number from 0 to 200'],
    [{ start: -1 }, 'start: must be a whole number from 0 to 10000'],
    [{ lenght: 1 }, 'lenght'],
    [{ startDate: '03/04/2026' }, 'startDate: .*ambiguous'],
    [{ keys: 'user' }, 'keys: must be an object'],
    [{ labels: Object.fromEntries([...'abcdefghijklmnopqrstu'].map((name) => [name, 1])) }, 'limit of 20'],
    [{ properties: { newValue: [1] } }, 'properties.*newValue: must be a string'],
    [{ properties: [{ value: 1 }] }, 'properties.*"value"'],
    [{ properties: { path: 5 } }, 'properties.*path: must be a list'],
    [{ properties: { path: 'name' } }, 'properties.path: .*not a JSON Pointer'],
    [{ properties: [{ jsonPath: "$['(']" }] }, 'properties\\[0\\].jsonPath: .*missing closing \\)'],
    [{ aggregations: { a: { aggregationType: 'Sum' } } }, 'aggregations.a.aggregationType: .*LabelValue'],
    [{ aggregations: { a: histogram('Decade') } }, 'aggregations.a.parameters.interval: .*Quarter'],
    [
      { aggregations: { a: histogram('Day', 'yyyy N') } },
      'parameters.format: has "N", which is not supported',
    ],
    [{ aggregations: { a: label({ size: 0 }) } }, 'parameters.size: must be a whole number from 1 to 1000'],
    [{ aggregations: { a: label({ depth: 0 }) } }, 'parameters: .*"depth"'],
    [
      { aggregations: { a: property({ jsonPath: "$['a~b']" }) } },
      'a.parameters.jsonPath: .*complement operator "~"',
    ],
    [
      { aggregations: { a: label({}, { b: label({}, { c: label({}, { d: label() }) }) }) } },
      'limit of 3 levels',
    ],
    ['{"aggregations":{"__proto__":{"aggregationType":"Property"}}}', 'aggregations: __proto__ cannot be'],
  ])('refuses %j by name', async (body, reason) => {
    const reply = await query(body);
    expect([reply.status, reply.body.errors]).toEqual([400, [expect.stringMatching(reason)]]);
  });
});
