import { createHmac } from 'node:crypto';
import { LinearWebhookClient } from '@linear/sdk/webhooks';
import { describe, expect, it } from 'vitest';
import { minute, useChronicle } from '../support/chronicle.js';
import { ENGINES } from '../support/databases.js';
import { editsOf } from './edits.js';
import { idsOf } from './history.js';

const SECRET = 'lin_wh_secret';
const sign = (body, secret = SECRET) => createHmac('sha256', secret).update(body).digest('hex');
const verifyBySdk = (body, signature) => new LinearWebhookClient(SECRET).verify(Buffer.from(body), signature);
const bodyOf = (fields) => JSON.stringify({ type: 'Issue', webhookTimestamp: Date.now(), ...fields });

const TODO = { stateId: 's1', state: { id: 's1', name: 'Todo' } };
const DONE = { stateId: 's2', state: { id: 's2', name: 'Done' } };
const ISSUE = {
  id: 'i1',
  identifier: 'ENG-1',
  title: 'Tea',
  url: 'https://linear.example/ENG-1/tea',
  priority: 0,
  priorityLabel: 'None',
  team: { id: 't1', key: 'ENG' },
  labelIds: ['l1'],
  labels: [{ id: 'l1', name: 'bug' }],
  ...TODO,
};

describe.each(ENGINES)('Linear on %s', (engine) => {
  const chronicle = useChronicle(engine);
  const addType = () => chronicle.addType({ plugin: 'Linear', options: { secret: SECRET } });
  const post = (type, body, signature) =>
    type.post(body, {
      key: null,
      headers: { 'linear-signature': signature, 'linear-delivery': crypto.randomUUID() },
    });
  async function send(type, action, at, data, rest = {}) {
    const body = bodyOf({
      action,
      createdAt: minute(at),
      data: data && { ...data, updatedAt: minute(at) },
      ...rest,
    });
    expect(verifyBySdk(body, sign(body))).toBe(true);
    const reply = await post(type, body, sign(body));
    expect(reply.status).toBe(200);
    return reply.body;
  }

  it.each([
    ['a changed body', {}, (body) => [body.replace('Tea', 'Rum'), sign(body)]],
    ['another secret', {}, (body) => [body, sign(body, 'other')]],
    ['no signature', {}, (body) => [body, '']],
    ['an old time', { webhookTimestamp: Date.now() - 400_000 }, (body) => [body, sign(body)]],
    ['no time', { webhookTimestamp: undefined }, (body) => [body, sign(body)]],
  ])('refuses %s, as the SDK does', async (_, fields, make) => {
    const [body, signature] = make(bodyOf({ action: 'create', data: ISSUE, ...fields }));
    expect(() => verifyBySdk(body, signature)).toThrow(/webhook (signature|timestamp)/);
    expect((await post(await addType(), body, signature)).status).toBe(401);
  });

  it.each([
    ['a title, without its URL', { title: 'Rum', url: 'rum' }, { title: 'Tea' }, '/title:Tea>Rum'],
    ['a state', DONE, { stateId: 's1' }, '/stateId:s1>s2 /state/id:s1>s2 /state/name:Todo>Done'],
    [
      'a priority',
      { priority: 2, priorityLabel: 'High' },
      { priority: 0 },
      '/priority:0>2 /priorityLabel:None>High',
    ],
    ['a field that was left out while empty', { estimate: 3 }, { estimate: null }, 'added:/estimate'],
    ['a label', { labelIds: [], labels: [] }, { labelIds: ['l1'] }, 'removed:/labelIds/0 removed:/labels/0'],
    [
      'a text whose old value has another name',
      { description: 'Hot' },
      { descriptionState: 'AQ' },
      'added:/description',
    ],
    [
      'a title, after the state and a label were renamed',
      { title: 'Rum', state: { id: 's1', name: 'Next' }, labels: [{ id: 'l1', name: 'defect' }] },
      { title: 'Tea' },
      '/title:Tea>Rum',
    ],
  ])('shows the edit of %s, with no gap', async (_, fields, updatedFrom, shown) => {
    const type = await addType();
    await send(type, 'create', 0, ISSUE);
    await send(
      type,
      'update',
      1,
      { ...ISSUE, ...fields },
      { updatedFrom: { ...updatedFrom, updatedAt: minute(0) } },
    );
    expect(await editsOf(type, 'Issue:i1')).toEqual(['create', `update ${shown}`]);
  });

  it('shows the old values of a first edit, with its editor and labels', async () => {
    const type = await addType();
    await send(type, 'update', 1, ISSUE, {
      updatedFrom: { title: 'Rum', estimate: 3 },
      actor: { name: 'Ada' },
    });
    expect(await editsOf(type, 'Issue:i1')).toEqual(['update /title:Rum>Tea removed:/estimate']);
    expect(await type.versions('Issue:i1')).toMatchObject([
      { changed_by: 'Ada', labels: { kind: 'Issue', team: 'ENG', issue: 'ENG-1' } },
    ]);
  });

  it('credits nobody with a missed change of state, until its event comes', async () => {
    const type = await addType();
    await send(type, 'create', 0, ISSUE);
    await send(type, 'update', 2, { ...ISSUE, ...DONE, title: 'Rum' }, { updatedFrom: { title: 'Tea' } });
    expect((await editsOf(type, 'Issue:i1'))[1]).toBe('update (gap) /title:Tea>Rum');
    await send(type, 'update', 1, { ...ISSUE, ...DONE }, { updatedFrom: { stateId: 's1' } });
    expect((await editsOf(type, 'Issue:i1'))[2]).toBe('update /title:Tea>Rum');
  });

  it("shows an attachment's new URL, and what is named like bookkeeping in its metadata", async () => {
    const type = await addType();
    const rest = { type: 'Attachment' };
    await send(type, 'create', 0, { id: 'a1', url: 'a', metadata: { sortOrder: 1 } }, rest);
    await send(type, 'update', 1, { id: 'a1', url: 'b', metadata: { sortOrder: 2 } }, rest);
    expect((await editsOf(type, 'Attachment:a1'))[1]).toBe('update /url:a>b /metadata/sortOrder:1>2');
  });

  it('stores a retried removal once, and names the integration', async () => {
    const type = await addType();
    const actor = { type: 'integration', service: 'github' };
    await send(type, 'remove', 0, ISSUE, { actor, webhookTimestamp: Date.now() - 5000 });
    await send(type, 'remove', 0, ISSUE, { actor });
    expect(await type.versions('Issue:i1')).toMatchObject([{ action: 'delete', changed_by: 'github' }]);
  });

  it('ignores an event without an object', async () => {
    const type = await addType();
    const reply = await send(type, 'breached', 0, undefined, { type: 'IssueSLA', issueData: ISSUE });
    expect(reply.ignored).toContain('IssueSLA');
    expect(await idsOf(type)).toEqual([]);
  });
});
