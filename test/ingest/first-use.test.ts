import { randomUUID } from 'node:crypto';
import { describe, expect, it } from 'vitest';
import { ENGINES } from '../support/databases.js';
import { useChronicleWithNotes } from '../support/notes.js';

describe.each(ENGINES)('a type that is made on first use, on %s', (engine) => {
  const chronicle = useChronicleWithNotes(engine, {
    'chronicle.schemas.named.in': 'default',
    'chronicle.plugin.default.signed.secret': 'shared',
  });
  const post = async (fields) => {
    const body = { id: randomUUID(), object_id: 'a', object: { name: 'A' }, ...fields };
    return (await chronicle.api('/version', { body })).status;
  };
  const put = async (key, body) =>
    (await chronicle.api(`/store/default/objects/objects/${key}`, { method: 'PUT', body })).status;
  const names = async () => {
    const { sources, types } = await chronicle.app.catalog.contents(0);
    return [...sources, ...types].map(({ name }) => name);
  };

  it('is not made by a request that is refused', async () => {
    expect([
      await post({ object_id: '..' }),
      await post({ object: {} }),
      await post({ type: 'signed' }),
      await put('k'.repeat(600), { name: 'A' }),
      await put('k', {}),
    ]).toEqual([400, 422, 403, 400, 422]);
    expect(await names()).toEqual([]);

    const id = randomUUID();
    expect([await post({ id }), await post({ id, type: 'other' })]).toEqual([201, 409]);
    expect(await names()).toEqual(['default', 'objects']);
  });
});
