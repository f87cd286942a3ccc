import jsonPatchLibrary from 'fast-json-patch';
import { beforeAll, describe, expect, it } from 'vitest';
import { minute, useChronicle } from '../../support/chronicle.js';
import { ENGINES } from '../../support/databases.js';

describe.each(ENGINES)('the objects API on %s', (engine) => {
  const chronicle = useChronicle(engine);
  const states = [
    { name: 'Acme', seen: 1, tags: ['a', 'b', 'c'] },
    { name: 'Acme Ltd', seen: 2, tags: ['a', 'b', 'c'] },
    { name: 'Acme Ltd', seen: 3, tags: ['a', 'c'] },
  ];
  let type: Awaited<ReturnType<typeof chronicle.addType>>;

  beforeAll(async () => {
    type = await chronicle.addType({ name: 'brands', options: { ignore: '/seen' } });
    await type.sendStates(states, { by: 'ann', version: 'v5' });
  });

  it('gives a version its whole shape, without ignored changes', async () => {
    expect((await type.object('a', '?version=2')).body).toEqual({
      log_id: 2,
      source: 'shop',
      type: 'brands',
      object_id: 'a',
      number: 2,
      action: 'update',
      event: 'update',
      version: 'v5',
      changed_by: 'ann',
      change_date: minute(1),
      received_at: expect.stringMatching(/^\d{4}-.*\.\d{3}Z$/),
      labels: {},
      metadata: null,
      data: states[1],
      changes: [{ kind: 'changed', path: '/name', before: 'Acme', after: 'Acme Ltd' }],
    });
  });

  it.each([
    ['', 3],
    [`?at=${minute(1)}`, 2],
    ['?at=2026-01-15T10:00:59.999Z', 1],
    ['?at=2026-01-15T11:01:30+01:00', 2],
  ])('reads "%s" as version %i', async (query, number) => {
    expect((await type.object('a', query)).body.number).toBe(number);
  });

  it('compares any two versions, either way', async () => {
    expect((await type.object('a', '/diff?from=3&to=2')).body.changes).toEqual([
      { kind: 'added', path: '/tags/1', after: 'b' },
    ]);
    const patch = (await type.object('a', '/diff?from=3&to=1&format=json-patch')).body;
    expect(jsonPatchLibrary.applyPatch(states[2], patch, true, false).newDocument).toEqual(states[0]);
  });

  it('pages versions in both orders, each compared with its true predecessor', async () => {
    for (const [order, expected] of [
      ['desc', [3, 2, 1]],
      ['asc', [1, 2, 3]],
    ]) {
      const first = (await type.object('a', `/versions?order=${order}&limit=2`)).body;
      const second = (await type.object('a', `/versions?order=${order}&limit=2&cursor=${first.next}`)).body;
      const versions = [...first.data, ...second.data];
      expect([versions.map((version) => version.number), second.next]).toEqual([expected, null]);
      expect(versions.find((version) => version.number === 2).changes).toHaveLength(1);
    }
  });

  it('ends a page of large values early', async () => {
    const large = await chronicle.addType();
    await large.sendStates([1, 2, 3].map((n) => ({ n, text: 'x'.repeat(3_000_000) })));
    const { data, next } = (await large.object('a', '/versions?order=asc')).body;
    expect([data.length, typeof next]).toEqual([2, 'string']);
  });

  it('pages objects', async () => {
    const many = await chronicle.addType();
    await many.record(
      ['c', 'a', 'b'].map((objectId) => ({ objectId, data: { title: objectId.toUpperCase() } })),
    );
    const first = (await chronicle.api(`/objects${many.path}?limit=2`)).body;
    const second = (await chronicle.api(`/objects${many.path}?limit=2&cursor=${first.next}`)).body;
    expect([...first.data, ...second.data].map((object) => object.title)).toEqual(['A', 'B', 'C']);
    expect(second.next).toBeNull();
  });

  it.each([
    ['/b', 404, 'no object "b"'],
    ['/a?version=9', 404, 'no version 9'],
    ['/a?at=2020-01-01', 404, 'no version at or before'],
    ['/a?version=x', 400, 'version: must be'],
    ['/a?at=soon', 400, 'at: '],
    ['/a?version=1&at=2026-02-01', 400, 'not both'],
    ['/a?verison=1', 400, 'verison'],
    ['/a/versions?limit=201', 400, 'limit: must be a whole number from 1 to 200'],
    ['/a/versions?cursor=nonsense', 400, 'cursor: '],
    ['/a/diff?from=1', 400, 'to: '],
    ['/50%', 400, '%25'],
  ])('answers %s with %i', async (path, status, reason) => {
    const reply = await chronicle.api(`/objects${type.path}${path}`);
    expect([reply.status, reply.body]).toEqual([
      status,
      { success: false, errors: [expect.stringContaining(reason)] },
    ]);
  });

  it('needs a read key for that source, and tells a limited key nothing of other sources', async () => {
    await chronicle.addType({ source: 'other' });
    const statusWith = async (key, path = type.path) =>
      (await chronicle.api(`/objects${path}`, { key })).status;
    const limited = await chronicle.createKey('read', 'other');
    expect(await statusWith(null, '/no/such')).toBe(401);
    expect(await statusWith(await chronicle.createKey('write'))).toBe(403);
    expect([await statusWith(limited), await statusWith(limited, '/no/such')]).toEqual([403, 403]);
    expect(await statusWith(await chronicle.createKey('read', 'shop'))).toBe(200);
  });
});
