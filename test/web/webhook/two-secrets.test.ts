import { describe, expect, it } from 'vitest';
import { postSigned, useChronicleWithNotes } from '../../support/notes.js';

describe('a secret with a comma', () => {
  const chronicle = useChronicleWithNotes('sqlite');

  it('signs as a whole, and as two', async () => {
    const type = await chronicle.addType({ plugin: 'Notes', options: { secret: 'left, right' } });
    const statuses = [];
    for (const secret of ['left, right', 'left', 'right', 'left,right', ''])
      statuses.push((await postSigned(type, { id: 'a', data: { secret } }, secret)).status);
    expect(statuses).toEqual([201, 201, 201, 401, 401]);
  });

  it('is pointed out by the command and the form that save it', async () => {
    const { tracked } = await chronicle.addType({ plugin: 'Notes' });
    const set = (secret) =>
      chronicle.cli(['type', 'set', 'shop', tracked.name, '--option', `secret=${secret}`]);
    expect((await set('a,b')).stderr).toContain('Two secrets were saved');
    expect((await set('ab')).stderr).toBe(`Changed the type shop/${tracked.name}.\n`);

    const admin = await chronicle.signIn();
    const path = `/admin/types/${tracked.id}`;
    const [, input] = /type="password" name="([^"]*secret)"/.exec((await admin.get(path)).html);
    const save = (secret) => admin.post(path, { name: tracked.name, plugin: 'Notes', [input]: secret });
    expect((await save('c,d')).html).toContain('Two secrets were saved');
    expect((await save('')).html).toContain(`Saved the type shop/${tracked.name}.<`);
  });
});
