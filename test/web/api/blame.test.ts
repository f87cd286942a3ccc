import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { blameCheckpointJob } from '../../../src/history/read/blame.js';
import { queuedCheckpoints, readCheckpoint } from '../../../src/history/tables/blame-checkpoints.js';
import { parseJson } from '../../../src/json/exact-json.js';
import { leavesOf } from '../../../src/json/pointer.js';
import { eraseFrom, pruneType, reindexType } from '../../retention/support.js';
import { editedPair, SEEDED } from '../../support/arbitraries.js';
import { minute, useChronicle } from '../../support/chronicle.js';
import { ENGINES } from '../../support/databases.js';
import { objectRow } from '../../support/soundness.js';

describe.each(ENGINES)('blame on %s', (engine) => {
  const chronicle = useChronicle(engine);
  const numbers = async (type, id = 'a') =>
    (await type.object(id, '/blame')).body.data.map(({ path, number }) => [path, number]);
  const upkeep = () =>
    blameCheckpointJob(chronicle.app.database, chronicle.app.catalog).run(new AbortController().signal);
  const counting = (count) =>
    Array.from({ length: count }, (_, n) => ({ objectId: 'a', changeDate: n * 1000, data: { fixed: 1, n } }));

  it('names the version, editor and time that last set each leaf', async () => {
    const type = await chronicle.addType();
    await type.send(minute(0), { name: 'Lamp', price: 5 }, { by: 'ann' });
    await type.send(minute(1), { name: 'Lamp', price: 6 }, { by: 'bo' });
    await type.send(minute(2), undefined, { action: 'delete', by: 'cy' });
    expect((await type.object('a', '/blame')).body.data).toEqual([
      { path: '/name', number: 1, changed_by: 'ann', change_date: minute(0) },
      { path: '/price', number: 2, changed_by: 'bo', change_date: minute(1) },
    ]);
  });

  it('follows items through insertions and moves', async () => {
    const type = await chronicle.addType();
    const [a, b, c] = [1, 2, 3].map((id) => ({ id, n: 0 }));
    await type.sendStates([
      [a, b],
      [a, { ...b, n: 1 }],
      [c, a, { ...b, n: 1 }],
      [{ ...b, n: 1 }, c, a],
    ]);
    expect(await numbers(type)).toEqual([
      ['/0/id', 1],
      ['/0/n', 2],
      ['/1/id', 3],
      ['/1/n', 3],
      ['/2/id', 1],
      ['/2/n', 1],
    ]);
  });

  it('treats an emptied list as a leaf, and odd keys as their own paths', async () => {
    const type = await chronicle.addType();
    const texts = [
      '{"l":[1],"m":{},"__proto__":1,"p/q":1}',
      '{"l":[],"m":{},"__proto__":2,"p/q":1}',
      '{"l":[],"m":{"":1},"__proto__":2,"p/q":1}',
    ];
    await type.sendStates(texts.map((text) => parseJson(text)));
    expect(await numbers(type)).toEqual([
      ['/l', 2],
      ['/m/', 3],
      ['/__proto__', 2],
      ['/p~1q', 1],
    ]);
  });

  it('blames somebody for every leaf of any history', async () => {
    const type = await chronicle.addType();
    let count = 0;
    await fc.assert(
      fc.asyncProperty(editedPair, async ([first, second]) => {
        const objectId = String(count++);
        await type.record([second, first, second].map((data) => ({ objectId, data })));
        expect(await numbers(type, objectId)).toEqual(
          [...leavesOf(second)].map(([path]) => [path, expect.any(Number)]),
        );
      }),
      { ...SEEDED, numRuns: 40 },
    );
  });

  it('stays right on a long history when an event arrives behind the checkpoint', async () => {
    const type = await chronicle.addType();
    await type.record(counting(600));
    expect(await numbers(type)).toEqual([
      ['/fixed', 1],
      ['/n', 600],
    ]);
    await type.record([{ objectId: 'a', changeDate: 9500, data: { fixed: 2, n: 9 } }]);
    expect(await numbers(type)).toEqual([
      ['/fixed', 11],
      ['/n', 600],
    ]);
  });

  it.each([
    ['prune', (type) => pruneType(type, { keep: 110 }), null],
    ['path erasure', (type) => eraseFrom(type, 'a', ['/fixed']), 1],
    ['reindex', reindexType, 1],
  ])('prepares a long history again after a %s, with no new arrival', async (_, rewrite, fixedBy) => {
    const { db } = chronicle.app.database;
    const type = await chronicle.addType();
    await type.record(counting(120));
    await upkeep();
    await rewrite(type);
    await upkeep();
    const { ref, head_position } = await objectRow(type);
    expect((await readCheckpoint(db, ref))?.position).toEqual(head_position);
    expect(await queuedCheckpoints(db)).toEqual([]);
    expect(await numbers(type)).toEqual([
      ['/fixed', fixedBy],
      ['/n', 120],
    ]);
  });

  it('goes on preparing others when one history is damaged, and says so when asked for that one', async () => {
    const { db } = chronicle.app.database;
    const [damaged, sound] = [await chronicle.addType(), await chronicle.addType()];
    for (const type of [damaged, sound]) await type.record(counting(60));
    const { content_id: id } = await objectRow(damaged);
    await db('chronicle_snapshots')
      .where({ id })
      .update({ hash: Buffer.alloc(8) });
    for (const type of [damaged, sound]) await reindexType(type);
    await upkeep();
    expect(await readCheckpoint(db, (await objectRow(sound)).ref)).toBeDefined();
    expect(await queuedCheckpoints(db)).toEqual([]);
    expect(await damaged.object('a', '/blame')).toMatchObject({
      status: 409,
      text: expect.stringContaining('damaged'),
    });
  });

  it('answers under a very long key, and refuses once the paths pass 32 MB', async () => {
    const type = await chronicle.addType();
    const key = 'k'.repeat(20_000);
    const items = (length) => Array.from({ length }, (_, n) => n);
    await type.sendStates([{ [key]: items(999) }, { [key]: items(1000) }]);
    const blamed = (await numbers(type)).map(([path, number]) => [path.replace(key, 'key'), number]);
    expect(blamed).toEqual(items(1000).map((n) => [`/key/${n}`, n < 999 ? 1 : 2]));

    await type.send(minute(0), { [key]: items(1700) }, { id: 'b' });
    const refused = { status: 413, text: expect.stringContaining('more than 32 MB') };
    expect(await type.object('b', '/blame')).toMatchObject(refused);
    expect(await (await chronicle.signIn()).get(type.page('b', '?view=blame'))).toMatchObject(refused);
  });

  it('prepares long histories in the background', async () => {
    const type = await chronicle.addType();
    await type.record(counting(120));
    await upkeep();
    const { ref } = await chronicle.app.reader.object(type.tracked, 'a');
    expect(await chronicle.app.database.db('chronicle_blame').where({ object_ref: ref })).toHaveLength(1);
    expect(await numbers(type)).toEqual([
      ['/fixed', 1],
      ['/n', 120],
    ]);
  });
});
