import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { useChronicle } from '../support/chronicle.js';
import { ENGINES } from '../support/databases.js';
import { editsOf } from './edits.js';
import { idsOf } from './history.js';
import { RELEASED_DELIVERIES } from './released-deliveries.js';

/** What the code of 0.1.0 made of each delivery, with `SECRET`. Never compute these with later code. */
const EVENTS = JSON.parse(readFileSync(new URL('released-events.json', import.meta.url), 'utf8'));
const SECRET = 'a secret for tests, long enough to be taken';

describe.each(ENGINES)('deliveries that 0.1.0 recorded, on %s', (engine) => {
  const chronicle = useChronicle(engine, { 'chronicle.secret': SECRET });

  it.each(Object.keys(RELEASED_DELIVERIES))('are repeats when they are sent again: %s', async (name) => {
    const [plugin, headers, body] = RELEASED_DELIVERIES[name];
    const { fingerprint, ...event } = EVENTS[name];
    const type = await chronicle.addType({ plugin });
    await type.record([{ ...event, restored: { fingerprint: Buffer.from(fingerprint, 'hex') } }]);
    expect((await type.post(body, { headers })).body.duplicate).toBe(true);
    expect(await idsOf(type)).toEqual([event.objectId]);
  });

  it.each([
    ['GitHub', 'issue:1', { id: 1, state: 'open', labels: [], title: 'A' }, { id: 1, title: 'A' }],
    ['Shopify', 'discount:1', { id: 1, status: 'ACTIVE', title: 'A' }, { id: 1, redeem_code: {} }],
  ])('show no fields coming back after a partial %s event', async (plugin, objectId, whole, part) => {
    const type = await chronicle.addType({ plugin });
    for (const data of [whole, part]) await type.record([{ objectId, event: 'stored', data }]);
    const headers = { 'x-github-event': 'issues', 'x-shopify-topic': 'discounts/update' };
    await type.post(plugin === 'GitHub' ? { action: 'edited', issue: whole } : whole, { headers });
    expect((await editsOf(type, objectId)).slice(1).join()).toMatch(/^stored( added:\/redeem_code)?,[\w/]+$/);
  });
});
