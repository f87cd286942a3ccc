import { createHmac } from 'node:crypto';
import { describe, expect, it } from 'vitest';
import { minute, useChronicle } from '../support/chronicle.js';
import { ENGINES } from '../support/databases.js';
import { editsOf } from './edits.js';
import { idsOf } from './history.js';

const TOKEN = 'a-secret-token';
const date = (at) => minute(at).replace('T', ' ').replace('.000Z', ' UTC');
const BUG = { id: 7, title: 'bug' };
const FIELDS = {
  id: 301,
  iid: 23,
  title: 'Tea',
  description: '![cup](https://gitlab.example/uploads/cup.png)',
  state: 'opened',
  state_id: 1,
  labels: [BUG],
  assignee_ids: [1, 2],
  merge_status: 'checking',
};

describe.each(ENGINES)('GitLab on %s', (engine) => {
  const chronicle = useChronicle(engine);
  const addType = (secret = TOKEN) => chronicle.addType({ plugin: 'GitLab', options: { secret } });
  const post = (type, body, headers = {}) =>
    type.post(body, { key: null, headers: { 'x-gitlab-token': TOKEN, ...headers } });
  const bodyOf = (object_kind, object_attributes, rest = {}) => ({
    object_kind,
    user: { username: 'ada' },
    project: { id: 5, path_with_namespace: 'shop/web' },
    object_attributes,
    ...rest,
  });
  /** `old` has the previous value of each entry in `changes`. */
  function send(type, kind, action, at, fields = {}, old = {}) {
    const changes = Object.fromEntries(Object.entries(old).map(([name, previous]) => [name, { previous }]));
    return post(type, bodyOf(kind, { ...FIELDS, updated_at: date(at), action, ...fields }, { changes }));
  }
  const edit = (type, action, at, fields, old) =>
    send(type, 'merge_request', action, at, fields, { updated_at: date(at - 1), ...old });

  it('accepts only the secret token', async () => {
    const type = await addType();
    const statusWith = async (token) =>
      (await post(type, bodyOf('issue', FIELDS), { 'x-gitlab-token': token })).status;
    for (const token of ['', 'a-secret-tokem', `${TOKEN}x`]) expect(await statusWith(token)).toBe(401);
    expect(await statusWith(TOKEN)).toBe(201);
  });

  it('with a signing token, accepts only a signed body', async () => {
    const key = Buffer.alloc(32, 7);
    const secret = `whsec_${key.toString('base64')}`;
    const type = await addType(secret);
    const body = JSON.stringify(bodyOf('issue', FIELDS));
    const time = Math.floor(Date.now() / 1000);
    const signature = createHmac('sha256', key).update(`d1.${time}.${body}`).digest('base64');
    const headers = {
      'webhook-id': 'd1',
      'webhook-timestamp': `${time}`,
      'webhook-signature': `v1,${signature}`,
    };
    expect((await post(type, body.replace('Tea', 'Rum'), headers)).status).toBe(401);
    expect((await post(type, body, { 'x-gitlab-token': secret })).status).toBe(401);
    expect((await post(type, body, headers)).status).toBe(201);
  });

  it('keeps a failed delivery without its token', async () => {
    const type = await addType();
    expect((await post(type, bodyOf('issue', {}), { 'idempotency-key': 'key-of-delivery' })).status).toBe(
      400,
    );
    const { failedDeliveries } = chronicle.app;
    const [{ id }] = await failedDeliveries.list({ typeId: type.tracked.id });
    const kept = JSON.stringify((await failedDeliveries.find(id)).failed);
    expect(kept).toContain('key-of-delivery');
    expect(kept).not.toContain(TOKEN);
  });

  it.each([
    ['a title', { title: 'Rum' }, { title: 'Tea' }, '/title:Tea>Rum'],
    ['a merge, which was locked', { state: 'merged', state_id: 3 }, { state_id: 4 }, '/state:opened>merged'],
    [
      'a description that had an image',
      { description: 'Hot' },
      { description: '![cup](/uploads/cup.png)' },
      `/description:${FIELDS.description}>Hot`,
    ],
    [
      'assignees in another order',
      { assignee_ids: [1] },
      { assignees: [{ id: 2 }, { id: 1 }] },
      'removed:/assignee_ids/1',
    ],
    ['assignees without ids', { assignee_ids: [1] }, { assignees: [{}, {}] }, 'removed:/assignee_ids/1'],
    [
      'a new label beside a renamed one',
      {
        labels: [
          { id: 7, title: 'defect' },
          { id: 8, title: 'ui' },
        ],
      },
      { labels: [{ id: 7, title: 'defect' }] },
      'added:/labels/1',
    ],
    [
      'a push',
      { oldrev: 'a', last_commit: { id: 'b' }, merge_status: 'unchecked' },
      { merge_status: 'can_be_merged' },
      'added:/last_commit',
    ],
  ])('shows %s, with no gap', async (_, fields, old, shown) => {
    const type = await addType();
    await edit(type, 'open', 0, {}, { title: null });
    await edit(type, 'update', 1, fields, old);
    expect(await editsOf(type, 'merge_request:301')).toEqual(['open', `update ${shown}`]);
  });

  it('shows the old values of a first edit, and a missed edit as a gap', async () => {
    const type = await addType();
    const closed = { state: 'closed', state_id: 2 };
    await edit(type, 'close', 1, closed, { state_id: 1, assignees: [{ id: 1 }] });
    await edit(type, 'update', 3, { ...closed, title: 'Gin' }, { title: 'Rum' });
    expect(await editsOf(type, 'merge_request:301')).toEqual([
      'close /state:opened>closed added:/assignee_ids/1',
      'update (gap) /title:Rum>Gin',
    ]);
    expect((await type.versions('merge_request:301'))[0]).toMatchObject({
      changed_by: 'ada',
      labels: { kind: 'merge_request', project: 'shop/web', number: '23' },
    });
  });

  it('dates an approval by actioned_at or its arrival, and an edit by updated_at', async () => {
    const type = await addType();
    const start = Date.now();
    await edit(type, 'update', 1, {}, {});
    await send(type, 'merge_request', 'approved', 1, { actioned_at: date(30) });
    await send(type, 'merge_request', 'unapproved', 1);
    const dates = (await type.versions('merge_request:301')).map(({ change_date }) =>
      Date.parse(change_date),
    );
    expect(dates.slice(0, 2)).toEqual([Date.parse(minute(1)), Date.parse(minute(30))]);
    expect(dates[2]).toBeGreaterThan(start - 1000);
  });

  it('keeps kinds with one id apart, but an issue that becomes a task together', async () => {
    const type = await addType();
    for (const kind of ['issue', 'work_item', 'merge_request', 'note', 'milestone', 'feature_flag'])
      await send(type, kind, 'update', 0);
    expect(await idsOf(type)).toEqual(
      ['feature_flag', 'issue', 'merge_request', 'milestone', 'note'].map((kind) => `${kind}:301`),
    );
  });

  it('credits nobody with what the Test button sends', async () => {
    const type = await addType();
    await send(type, 'issue', undefined, 0);
    expect(await type.versions('issue:301')).toMatchObject([{ event: 'test', changed_by: null }]);
  });

  it('tracks a wiki page by project and slug, and stores a resent edit once', async () => {
    const type = await addType();
    const page = (action, content) =>
      post(
        type,
        bodyOf('wiki_page', { slug: 'a/b', action, content, message: action, version_id: `v${content}` }),
        {
          'idempotency-key': action,
        },
      );
    await page('create', '1');
    await page('update', '2');
    await page('delete', '');
    await page('update', '2');
    expect(await editsOf(type, 'wiki_page:5:a/b')).toEqual(['create', 'update /content:1>2', 'delete']);
    expect((await type.versions('wiki_page:5:a/b'))[1]).toMatchObject({
      version: 'v2',
      metadata: { message: 'update' },
    });
  });

  it("reads a release's flat fields, and a milestone's action", async () => {
    const type = await addType();
    await post(type, { object_kind: 'release', action: 'create', id: 1, name: 'a', project: { name: 'x' } });
    await post(type, { object_kind: 'release', action: 'update', id: 1, name: 'b', project: { name: 'y' } });
    await post(type, bodyOf('milestone', { id: 1, updated_at: date(5) }, { action: 'close' }));
    await post(type, bodyOf('milestone', { id: 1, updated_at: date(0) }, { action: 'delete' }));
    expect(await editsOf(type, 'release:1')).toEqual(['create', 'update /name:a>b']);
    expect(await type.versions('milestone:1')).toMatchObject([{ action: 'update' }, { action: 'delete' }]);
  });

  it.each([{ object_kind: 'push' }, { event_name: 'user_add_to_group' }])('ignores %o', async (body) => {
    expect(await post(await addType(), body)).toMatchObject({
      status: 200,
      body: { ignored: expect.stringContaining('not tracked') },
    });
  });
});
