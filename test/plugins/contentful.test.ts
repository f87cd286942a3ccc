import { describe, expect, it } from 'vitest';
import { minute, useChronicle } from '../support/chronicle.js';
import { ENGINES } from '../support/databases.js';
import { editsOf } from './edits.js';

describe.each(ENGINES)('what Contentful tells, on %s', (engine) => {
  const chronicle = useChronicle(engine);
  const send = (type, event, at, sys, fields = { title: { de: 'Tee' } }) =>
    type.post(
      { sys: { id: 'e1', version: at, updatedAt: minute(at), ...sys }, fields },
      { headers: { 'x-contentful-topic': `ContentManagement.Entry.${event}` } },
    );

  it("shows a locale's status, and no other part of sys", async () => {
    const type = await chronicle.addType({ plugin: 'Contentful' });
    const status = (de) => ({ fieldStatus: { '*': { en: 'published', de } } });
    await send(type, 'create', 0, status('draft'));
    await send(type, 'publish', 1, { ...status('published'), publishedCounter: 1 });
    await send(type, 'publish', 2, { revision: 2 });
    await send(type, 'save', 3, status('published'), { title: { de: 'Tee' }, system: { de: 'x' } });
    expect(await editsOf(type, 'e1')).toEqual([
      'create',
      'publish /sys/fieldStatus/*/de:draft>published',
      'publish',
      'save added:/fields/system',
    ]);
  });

  it('credits whoever archives an entry with no edit that was missed', async () => {
    const type = await chronicle.addType({ plugin: 'Contentful' });
    await send(type, 'create', 0, {});
    await send(type, 'archive', 1, { archivedAt: minute(1) });
    await send(type, 'unarchive', 2, {}, { title: { de: 'Kaffee' } });
    expect((await type.versions('e1')).map(({ gap }) => gap === true)).toEqual([false, false, true]);
  });
});
