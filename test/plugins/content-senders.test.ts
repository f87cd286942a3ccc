import { describe, expect, it } from 'vitest';
import { minute, useChronicle } from '../support/chronicle.js';
import { ENGINES } from '../support/databases.js';
import { idsOf, titlesOf, versionsOfObject } from './history.js';

describe.each(ENGINES)('content systems on %s', (engine) => {
  const chronicle = useChronicle(engine);

  describe('DatoCMS', () => {
    const envelope = (event, at, name, rest = {}) => ({
      environment: 'main',
      is_environment_primary: true,
      webhook_call_id: `call-${at}`,
      event_triggered_at: minute(at),
      attempted_auto_retries_count: 0,
      entity_type: 'item',
      event_type: event,
      entity: {
        id: 'r1',
        attributes: { name },
        relationships: { item_type: { data: { id: '7' } }, creator: { data: { id: '99' } } },
        meta: { updated_at: minute(at), current_version: `v${at}` },
      },
      related_entities: [{ id: '7', type: 'item_type', attributes: { api_key: 'tea' } }],
      ...rest,
    });

    it("gives a record's life, with a retry stored once and the creator not taken for the editor", async () => {
      const type = await chronicle.addType({ plugin: 'datocms' });
      await type.post(envelope('create', 0, 'Sencha'));
      await type.post(envelope('update', 1, 'Gyokuro'));
      await type.post(envelope('update', 1, 'Gyokuro', { attempted_auto_retries_count: 2 }));
      await type.post(envelope('unpublish', 2, 'Gyokuro'));
      await type.post(envelope('delete', 3, 'Gyokuro'));
      expect(await versionsOfObject(type, 'r1')).toEqual([
        'create create',
        'update update changed:/attributes/name',
        'update unpublish',
        'delete delete',
      ]);
      expect((await type.versions('r1'))[1]).toMatchObject({
        change_date: minute(1),
        version: 'v1',
        changed_by: null,
        labels: { environment: 'main', model: 'tea' },
      });
      expect(await titlesOf(type)).toEqual(['Gyokuro']);
    });

    it('keeps sandboxes apart when asked, reads the oldest envelope, and ignores cache events', async () => {
      const type = await chronicle.addType({ plugin: 'DatoCMS', options: { separate_environments: 'yes' } });
      await type.post(envelope('update', 0, 'A'));
      await type.post(envelope('update', 1, 'B', { environment: 'trial', is_environment_primary: false }));
      await type.post({ event_type: 'update', entity: { id: 12 } });
      expect((await type.post({ entity_type: 'cda_cache_tags', event_type: 'invalidate' })).status).toBe(200);
      expect(await idsOf(type)).toEqual(['12', 'r1', 'r1:trial']);
    });
  });

  describe('Contentful', () => {
    const link = (id) => ({ sys: { type: 'Link', id } });
    const send = (type, topic, sys, title?, headers = {}) =>
      type.post(
        {
          sys: { id: 'e1', environment: link('master'), ...sys },
          fields: title && { title: { 'en-US': title } },
        },
        {
          headers: {
            'content-type': 'application/vnd.contentful.management.v1+json',
            'x-contentful-topic': `ContentManagement.${topic}`,
            ...headers,
          },
        },
      );

    it('tells an unpublish from a delete, and shows neither stub as a removal', async () => {
      const type = await chronicle.addType({ plugin: 'Contentful' });
      const saved = { version: 2, updatedAt: minute(1), updatedBy: link('u1') };
      const stub = (at) => ({ type: 'DeletedEntry', deletedAt: minute(at), deletedBy: link('u2') });
      await send(type, 'Entry.create', { version: 1, updatedAt: minute(0) }, 'Draft');
      await send(type, 'Entry.auto_save', saved, 'Final');
      await send(type, 'Entry.publish', { revision: 1, publishedVersion: 2, updatedAt: minute(2) }, 'Final');
      await send(type, 'Entry.unpublish', stub(3));
      await send(type, 'Entry.archive', { ...saved, archivedAt: minute(4), archivedBy: link('u3') }, 'Final');
      await send(type, 'Entry.delete', stub(5));
      expect(await versionsOfObject(type, 'e1')).toEqual([
        'create create',
        'update auto_save changed:/fields/title/en-US',
        'update publish',
        'update unpublish',
        'update archive',
        'delete delete',
      ]);
      const versions = await type.versions('e1');
      expect(versions.map((each) => each.changed_by)).toEqual([null, 'u1', null, 'u2', 'u3', 'u2']);
      expect(versions.map((each) => each.version)).toEqual(['1', '2', '2', null, '2', null]);
      expect(await titlesOf(type)).toEqual(['Final']);
    });

    it('keeps kinds and environments apart, and needs the topic', async () => {
      const type = await chronicle.addType({ plugin: 'Contentful' });
      await send(type, 'Entry.save', {}, 'A');
      await send(type, 'Asset.save', {}, 'B');
      await send(type, 'Entry.save', { environment: link('trial') }, 'C');
      expect((await send(type, 'Task.create', {})).status).toBe(200);
      expect(await idsOf(type)).toEqual(['asset:e1', 'e1', 'e1:trial']);
      expect((await type.post({ sys: { id: 'e1' } })).text).toContain('X-Contentful-Topic was not found');
    });
  });

  describe('Sanity', () => {
    const send = (type, operation, at, body) =>
      type.post(body, {
        headers: {
          'sanity-operation': operation,
          'sanity-document-id': 'd1',
          'sanity-dataset': 'live',
          'sanity-transaction-time': minute(at),
          'idempotency-key': `"key-${at}"`,
        },
      });

    it.each([[{ _id: 'd1' }], ['null'], ['']])('reads headers, and a delete that sends %j', async (stub) => {
      const type = await chronicle.addType({ plugin: 'Sanity' });
      await send(type, 'update', 1, { _id: 'd1', _rev: 'b', _editor: 'p2', title: 'Two' });
      await send(type, 'create', 0, { _id: 'd1', _rev: 'a', _editor: 'p1', title: 'One' });
      await send(type, 'delete', 2, stub);
      expect(await versionsOfObject(type, 'd1')).toEqual([
        'create create',
        'update update changed:/title',
        'delete delete',
      ]);
      expect((await type.versions('d1'))[1]).toMatchObject({
        version: 'b',
        changed_by: 'p2',
        change_date: minute(1),
      });
    });

    it('keeps datasets apart when asked, and refuses a projection that is no document', async () => {
      const type = await chronicle.addType({ plugin: 'Sanity', options: { separate_datasets: 'yes' } });
      await send(type, 'create', 0, { title: 'One' });
      expect(await idsOf(type)).toEqual(['d1:live']);
      expect((await send(type, 'update', 1, 'true')).text).toContain('projection');
    });
  });

  describe('Strapi', () => {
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

  describe('Ghost', () => {
    it('works out the action with and without an event name, and ignores site changes', async () => {
      const type = await chronicle.addType({ plugin: 'Ghost' });
      const post = (at, text, status) => ({
        id: 'p1',
        title: 'News',
        html: `<p>${text}</p>`,
        plaintext: text,
        status,
        updated_at: minute(at),
      });
      await type.post({ post: { current: post(0, 'a', 'published'), previous: {} } });
      await type.post({ post: { current: post(1, 'b', 'published'), previous: { plaintext: 'a' } } });
      await type.post({ event: 'post.unpublished', post: { current: post(2, 'b', 'draft'), previous: {} } });
      await type.post({ post: { current: {}, previous: post(2, 'b', 'draft') } });
      expect(await versionsOfObject(type, 'p1')).toEqual([
        'create post.added',
        'update post.edited changed:/html',
        'update post.unpublished changed:/status',
        'delete post.deleted',
      ]);
      for (const body of ['', {}, { event: 'site.changed' }])
        expect((await type.post(body)).status).toBe(200);
      expect((await type.post({ product: {} })).status).toBe(400);
    });
  });
});
