import { describe, expect, it } from 'vitest';
import { minute, useChronicle } from '../support/chronicle.js';
import { ENGINES } from '../support/databases.js';
import { editLines } from './edit-lines.js';
import { idsOf, versionsOfObject } from './history.js';

const dates = (at) => ({ createdAt: minute(0), updatedAt: minute(at) });
/** Strapi sends an entry's columns, then its dates, then its components and relations. */
const entry = (at, columns = {}, populated = {}) => ({
  id: 1,
  documentId: 'a',
  title: 'Tea',
  ...columns,
  ...dates(at),
  publishedAt: null,
  ...populated,
});
const related = (id, name, at = 0) => ({ id, documentId: `d${id}`, name, ...dates(at) });
const inStrapi4 = ({ documentId, ...row }) => row;
const [BOB, EVE] = [related(1, 'Bob'), related(2, 'Eve')];

describe.each(ENGINES)('Strapi on %s', (engine) => {
  const chronicle = useChronicle(engine);

  const send = (type, at, verb, entry) =>
    type.post({ event: `entry.${verb}`, createdAt: minute(at), model: 'tea', entry });

  /** The lines after the first of a history of `[verb, entry]` events, which are sent a minute apart. */
  async function editsAfter(...events) {
    const type = await chronicle.addType({ plugin: 'Strapi' });
    for (const [at, event] of events.entries()) await send(type, at, ...event);
    return (await editLines(type, (await idsOf(type))[0])).slice(1);
  }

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

  it.each([
    ['a text id', { id: 'AAA' }, { id: 'BBB' }, '/video/id AAA > BBB'],
    ['a number as id', { id: 1 }, { id: 2 }, '/video/id 1 > 2'],
    ['a date', { publishedAt: 'May' }, { publishedAt: 'June' }, '/video/publishedAt May > June'],
    ['what looks like an entry', BOB, { ...BOB, name: 'Rob' }, '/video/name Bob > Rob'],
  ])('shows an edit of %s in a JSON field', async (_, before, after, change) => {
    expect(
      await editsAfter(['create', entry(0, { video: before })], ['update', entry(1, { video: after })]),
    ).toEqual([`entry.update ${change}`]);
  });

  it("hides components' numbers at any depth, but not the ids in their JSON fields", async () => {
    const body = (id, code) => [
      {
        __component: 'parts.video',
        id,
        link: { id, url: '/' },
        a: { id: `v${code}` },
        b: { site: 'x', id: code },
      },
    ];
    expect(
      await editsAfter(
        ['create', entry(0, {}, { body: body(1, 7) })],
        ['update', entry(1, {}, { body: body(2, 8) })],
      ),
    ).toEqual(['entry.update /body/0/a/id v7 > v8, /body/0/b/id 7 > 8']);
  });

  it('tells the kinds of component in a dynamic zone apart, though their numbers meet', async () => {
    const body = (first, second) => [
      { __component: 'parts.paragraph', id: first, text: 'Boil' },
      { __component: 'parts.quote', id: second, words: 'Hot' },
    ];
    expect(
      await editsAfter(
        ['create', entry(0, {}, { body: body(2, 1) })],
        ['publish', entry(1, {}, { body: body(3, 2) })],
      ),
    ).toEqual(['entry.publish']);
  });

  it('keeps the relations to drafts, which a published copy lacks', async () => {
    const draft = { author: BOB, editors: [BOB, EVE], quote: { id: 1, by: BOB } };
    const copy = { publishedAt: minute(1), author: null, editors: [EVE], quote: { id: 2, by: null } };
    expect(
      await editsAfter(
        ['create', entry(0, {}, draft)],
        ['publish', entry(0, { id: 2 }, copy)],
        ['update', entry(2, { title: 'Sencha' }, draft)],
        ['update', entry(3, { title: 'Sencha' }, { ...draft, author: null })],
      ),
    ).toEqual(['entry.publish', 'entry.update /title Tea > Sencha', 'entry.update /author Bob > null']);
  });

  it.each([
    [5, (row) => row, '/author/documentId d1 > d2'],
    [4, inStrapi4, '/author/id 1 > 2'],
  ])("shows another author in Strapi %i, but not an author's own edit", async (_, shape, identity) => {
    const by = (at, author) => shape(entry(at, {}, { author: shape(author), editors: [shape(author)] }));
    expect(
      await editsAfter(
        ['create', by(0, BOB)],
        ['update', by(1, related(1, 'Rob', 1))],
        ['update', by(2, EVE)],
      ),
    ).toEqual([
      'entry.update',
      `entry.update ${identity}, /author/name Rob > Eve, /editors/0 -Rob, /editors/0 +Eve`,
    ]);
  });

  it('keeps a relation that Strapi 4 sends as a count, and shows its publish', async () => {
    const row = (at, tags, stock, publishedAt = null) =>
      inStrapi4(entry(at, { stock: { count: stock } }, { publishedAt, tags }));
    const [bob, eve] = [BOB, EVE].map(inStrapi4);
    expect(
      await editsAfter(
        ['create', row(0, [bob], 1)],
        ['update', row(1, { count: 1 }, 2)],
        ['publish', row(2, [bob, eve], 2, minute(2))],
        ['delete', row(2, { count: 2 }, 2, minute(2))],
      ),
    ).toEqual([
      'entry.update /stock/count 1 > 2',
      `entry.publish /publishedAt null > ${minute(2)}, /tags/1 +Eve`,
      'entry.delete',
    ]);
  });

  it("takes a deleted draft for the last state, and not the published copy's older one", async () => {
    const counted = { author: { count: 1 }, localizations: [] };
    expect(
      await editsAfter(
        ['update', entry(0, {}, { author: BOB })],
        ['delete', entry(0, { title: 'Old' }, { ...counted, publishedAt: minute(0) })],
        ['delete', entry(0, { title: 'New' }, counted)],
      ),
    ).toEqual(['entry.delete', 'entry.delete (missed /title Tea > New)']);
  });

  it('does not credit an unpublish or a discard to the last editor', async () => {
    const type = await chronicle.addType({ plugin: 'Strapi' });
    for (const [at, verb] of ['update', 'unpublish', 'draft-discard'].entries())
      await send(type, at, verb, entry(0, {}, { updatedBy: { id: 1, firstname: 'Ada' } }));
    expect((await type.versions()).map((each) => each.changed_by)).toEqual(['Ada', null, null]);
  });

  describe('after release 0.1.0', () => {
    const stored = (verb, at, fields) => [
      {
        objectId: 'a',
        action: verb === 'delete' ? verb : 'update',
        event: `entry.${verb}`,
        changeDate: Date.parse(minute(at)),
        labels: { model: 'tea' },
        ...fields,
      },
    ];
    const edited = entry(1, {}, { author: null, updatedBy: { id: 1, firstname: 'Ada' } });
    const counted = inStrapi4(entry(1, {}, { tags: { count: 1 } }));

    it.each([
      ['publish', edited, 1, { data: edited, changedBy: 'Ada' }],
      ['unpublish', edited, 2, { changedBy: 'Ada' }],
      ['delete', edited, 2, {}],
      ['delete', counted, 2, { objectId: 'tea:1', data: counted }],
    ])('knows the retry of entry.%s', async (verb, row, at, fields) => {
      const type = await chronicle.addType({ plugin: 'Strapi' });
      await type.record(stored(verb, at, fields));
      expect((await send(type, 2, verb, row)).body.duplicate).toBe(true);
    });

    it('shows no change from a stored count to its list', async () => {
      const type = await chronicle.addType({ plugin: 'Strapi' });
      await type.record(stored('update', 1, { objectId: 'tea:1', data: counted }));
      await send(type, 2, 'update', { ...counted, ...dates(2), title: 'Sencha', tags: [inStrapi4(BOB)] });
      expect((await editLines(type, 'tea:1'))[1]).toBe('entry.update /title Tea > Sencha');
    });
  });
});
