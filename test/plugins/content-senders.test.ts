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
});
