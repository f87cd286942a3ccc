import { describe, expect, it } from 'vitest';
import { minute, useChronicle } from '../support/chronicle.js';
import { ENGINES } from '../support/databases.js';
import { idsOf, versionsOfObject } from './history.js';

describe.each(ENGINES)('Strapi on %s', (engine) => {
  const chronicle = useChronicle(engine);

  it("shows only real edits in a Strapi 5 document's life, though rows are renumbered", async () => {
    const type = await chronicle.addType({ plugin: 'Strapi' });
    const row = (id, name, at, publishedAt = null) => ({
      id,
      documentId: 'doc',
      locale: 'fr',
      name,
      updatedAt: minute(at),
      publishedAt,
      steps: [
        { id: id * 2, text: 'Boil' },
        { id: id * 2 + 1, text: 'Pour' },
      ],
    });
    const events = [
      ['create', row(1, 'Thé', 0)],
      ['publish', row(2, 'Thé', 0, minute(1))],
      ['update', row(1, 'Thé vert', 2)],
      ['unpublish', row(2, 'Thé', 0, minute(1))],
      ['delete', { id: 1, documentId: 'doc', locale: 'fr', updatedAt: minute(2) }],
    ];
    for (const [at, [event, entry]] of [...events.entries()].reverse())
      await type.post({ event: `entry.${event}`, createdAt: minute(at), model: 'recipe', entry });
    expect(await versionsOfObject(type, 'doc:fr')).toEqual([
      'create entry.create',
      'update entry.publish',
      'update entry.update changed:/name',
      'update entry.unpublish',
      'delete entry.delete',
    ]);
  });

  it('keeps locales, models and files apart, and answers the test button', async () => {
    const type = await chronicle.addType({ plugin: 'Strapi' });
    const updatedBy = { id: 3, firstname: 'Ada', lastname: 'Test' };
    await type.post({ event: 'entry.create', model: 'tea', entry: { documentId: 'doc', locale: 'en' } });
    await type.post({ event: 'entry.create', model: 'tea', entry: { documentId: 'doc', locale: 'fr' } });
    await type.post({ event: 'entry.update', model: 'user', entry: { id: 1, updatedBy } });
    await type.post({
      event: 'entry.update',
      model: 'user',
      uid: 'plugin::members.user',
      entry: { id: 1 },
    });
    await type.post({ event: 'media.create', media: { id: 1 } });
    expect((await type.post({ event: 'trigger-test', createdAt: minute(0) })).status).toBe(200);
    expect(await idsOf(type)).toEqual(['doc:en', 'doc:fr', 'members.user:1', 'upload.file:1', 'user:1']);
    expect((await type.object('user:1')).body.changed_by).toBe('Ada Test');
  });
});
