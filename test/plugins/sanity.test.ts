import { describe, expect, it } from 'vitest';
import { minute, useChronicle } from '../support/chronicle.js';
import { ENGINES } from '../support/databases.js';
import { editsOf } from './edits.js';

describe.each(ENGINES)('what Sanity tells, on %s', (engine) => {
  const chronicle = useChronicle(engine);
  const tea = (price) => ({ _id: 'd1', _rev: `r${price}`, title: 'Sencha', price });
  const send = (type, operation, at, body, headers = {}) =>
    type.post(body, {
      headers: { 'sanity-operation': operation, 'sanity-transaction-time': minute(at), ...headers },
    });

  it('takes old values from _before, and keeps that out of the document', async () => {
    const type = await chronicle.addType({ plugin: 'Sanity' });
    await send(type, 'update', 0, { ...tea(5), _editor: 'p1', _before: tea(4) });
    await send(type, 'update', 1, { ...tea(6), _editor: 'p2', _before: tea(5) });
    expect((await type.object('d1')).body.data).toEqual({ ...tea(6), _editor: 'p2' });
    await send(type, 'delete', 2, { _id: 'd1', _editor: 'p3', _before: tea(7) });
    expect(await editsOf(type, 'd1')).toEqual([
      'update /price:4>5',
      'update /price:5>6',
      expect.stringMatching(/^delete \(gap\)/),
    ]);
  });

  it('replaces a date far ahead with the signed time', async () => {
    const type = await chronicle.addType({ plugin: 'Sanity' });
    const signedAt = Date.now() - 60_000;
    await send(type, 'create', 50_000_000, tea(5), { 'sanity-webhook-signature': `t=${signedAt},v1=x` });
    expect((await type.object('d1')).body.change_date).toBe(new Date(signedAt).toISOString());
  });
});
