import { describe, expect, it } from 'vitest';
import { minute, useChronicle } from '../support/chronicle.js';
import { ENGINES } from '../support/databases.js';

describe.each(ENGINES)('on %s', (engine) => {
  const chronicle = useChronicle(engine);

  it("a wrong cache fails its delivery, and does not overwrite another object's row", async () => {
    const type = await chronicle.addType();
    await type.send(minute(0), { price: 1 }, { id: 'tea' });
    // Without the write lock, so that the server cannot notice.
    await chronicle.app.database.db('chronicle_objects').update({ object_id: Buffer.from('coffee') });

    expect((await type.send(minute(1), { price: 2 }, { id: 'tea' })).status).toBe(500);
    expect((await type.send(minute(1), { price: 2 }, { id: 'tea' })).status).toBe(201);
    const contents = async (id) => (await type.versions(id)).map(({ data }) => data);
    expect([await contents('coffee'), await contents('tea')]).toEqual([[{ price: 1 }], [{ price: 2 }]]);
  });
});
