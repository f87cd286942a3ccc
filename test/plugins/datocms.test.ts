import { describe, expect, it } from 'vitest';
import { minute, useChronicle } from '../support/chronicle.js';
import { ENGINES } from '../support/databases.js';
import { editsOf } from './edits.js';
import { idsOf } from './history.js';

describe.each(ENGINES)('what DatoCMS tells, on %s', (engine) => {
  const chronicle = useChronicle(engine);
  const record = (price, meta = {}) => ({
    id: '1234',
    type: 'item',
    attributes: { name: 'Sencha', price },
    meta: { updated_at: minute(0), status: 'draft', first_published_at: null, ...meta },
  });
  const send = (type, event, at, entity, rest = {}) =>
    type.post({
      environment: 'main',
      is_environment_primary: true,
      webhook_call_id: crypto.randomUUID(),
      event_triggered_at: minute(at),
      entity_type: 'item',
      event_type: event,
      entity,
      ...rest,
    });

  it('measures a first edit against previous_entity, and marks edits that were missed', async () => {
    const type = await chronicle.addType({ plugin: 'DatoCMS' });
    await send(type, 'update', 0, record(5), { previous_entity: record(4) });
    await send(type, 'update', 2, record(7), { previous_entity: record(6) });
    await send(type, 'delete', 3, record(8));
    const [first, ...later] = await editsOf(type, '1234');
    expect(first).toBe('update /attributes/price:4>5');
    expect(later).toEqual([
      expect.stringMatching(/^update \(gap\)/),
      expect.stringMatching(/^delete \(gap\)/),
    ]);
    await send(type, 'update', 1, record(6), { previous_entity: record(5) });
    expect((await editsOf(type, '1234'))[2]).toBe('update /attributes/price:6>7');
  });

  it('orders the events of one second, though a publish and a delete leave updated_at alone', async () => {
    const type = await chronicle.addType({ plugin: 'DatoCMS' });
    const [early, late] = ['200', '800'].map((ms) => ({ updated_at: `2026-01-15T11:00:00.${ms}+01:00` }));
    await send(type, 'delete', 0, record(6, { ...late, status: 'published' }));
    await send(type, 'publish', 0, record(6, { ...late, status: 'published' }));
    await send(type, 'update', 0, record(6, late));
    await send(type, 'create', 0, record(5, early));
    await send(type, 'update', 0, record(5.5, { updated_at: '2026-01-15T10:00:00.500Z' }));
    expect(await editsOf(type, '1234')).toEqual([
      'create',
      'update /attributes/price:5>5.5',
      'update /attributes/price:5.5>6',
      'publish /meta/status:draft>published',
      'delete',
    ]);
  });

  it('shows an edit of the first publication date, but not its being set', async () => {
    const type = await chronicle.addType({ plugin: 'DatoCMS' });
    await send(type, 'create', 0, record(5));
    await send(type, 'publish', 1, record(5, { first_published_at: '2026' }));
    await send(type, 'update', 2, record(5, { first_published_at: '2020' }));
    expect(await editsOf(type, '1234')).toEqual([
      'create',
      'publish',
      'update /meta/first_published_at:2026>2020',
    ]);
  });

  it.each(['build_trigger', 'environment', 'maintenance_mode', 'sso_user'])('ignores a %s', async (kind) => {
    const type = await chronicle.addType({ plugin: 'DatoCMS' });
    await send(type, 'create', 0, record(5));
    const other = { id: '1234', type: kind, attributes: { webhook_token: 'secret' } };
    expect((await send(type, 'deploy_started', 1, other, { entity_type: kind })).status).toBe(200);
    expect(await editsOf(type, '1234')).toEqual(['create']);
  });

  it.each([
    [{}, ['1234']],
    [{ separate_kinds: 'yes' }, ['1234', 'item_type:1234', 'upload:1234']],
  ])('gives records, models and uploads their ids with %j', async (options, ids) => {
    const type = await chronicle.addType({ plugin: 'DatoCMS', options });
    for (const kind of ['item', 'item_type', 'upload'])
      await send(type, 'create', 0, { id: '1234', type: kind }, { entity_type: kind });
    expect(await idsOf(type)).toEqual(ids);
  });
});
