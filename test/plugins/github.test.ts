import { createRequire } from 'node:module';
import { describe, expect, it } from 'vitest';
import { minute, useChronicle } from '../support/chronicle.js';
import { ENGINES } from '../support/databases.js';
import { editsOf } from './edits.js';
import { idsOf, versionsOfObject } from './history.js';

const EXAMPLES = createRequire(import.meta.url)('@octokit/webhooks-examples');
const TRACKED =
  /^(issues|pull_request(_review)?|discussion|(issue|pull_request_review|commit|discussion)_comment|label|milestone|release|repository)$/;

describe.each(ENGINES)('GitHub on %s', (engine) => {
  const chronicle = useChronicle(engine);
  const send = (type, event, body, delivery = crypto.randomUUID()) =>
    type.post(body, { headers: { 'x-github-event': event, 'x-github-delivery': delivery } });
  const sender = { login: 'editor' };

  it("gives an issue's life, with a redelivery stored once", async () => {
    const type = await chronicle.addType({ plugin: 'GitHub' });
    const issue = (at, title) => ({ id: 700, number: 3, title, comments: at, updated_at: minute(at) });
    await send(type, 'issues', { action: 'edited', issue: issue(1, 'Crash on start'), sender });
    await send(type, 'issues', { action: 'opened', issue: issue(0, 'Crash'), sender });
    const deleted = { action: 'deleted', issue: issue(1, 'Crash on start'), sender };
    await send(type, 'issues', deleted, 'same');
    await send(type, 'issues', deleted, 'same');
    expect(await versionsOfObject(type, 'issue:700')).toEqual([
      'create opened',
      'update edited changed:/title',
      'delete deleted',
    ]);
    expect((await type.versions('issue:700'))[1]).toMatchObject({
      changed_by: 'editor',
      change_date: minute(1),
      labels: { kind: 'issue', number: '3' },
    });
  });

  it('keeps kinds and repositories apart, and takes a reopened milestone or unpublished release as an update', async () => {
    const type = await chronicle.addType({ plugin: 'GitHub' });
    await send(type, 'issues', { action: 'opened', issue: { id: 1, number: 1 } });
    await send(type, 'issues', { action: 'opened', issue: { id: 2, number: 1 } });
    await send(type, 'label', { action: 'created', label: { id: 1 } });
    await send(type, 'milestone', { action: 'opened', milestone: { id: 1 } });
    await send(type, 'release', { action: 'unpublished', release: { id: 1 } });
    expect(await idsOf(type)).toEqual(['issue:1', 'issue:2', 'label:1', 'milestone:1', 'release:1']);
    expect(await versionsOfObject(type, 'milestone:1')).toEqual(['update opened']);
    expect(await versionsOfObject(type, 'release:1')).toEqual(['update unpublished']);
  });

  const issue = (at, fields = {}) => ({
    id: 700,
    title: 'Crash',
    body: null,
    state: 'open',
    labels: [{ id: 1, name: 'bug' }],
    updated_at: minute(at),
    ...fields,
  });
  const opened = async () => {
    const type = await chronicle.addType({ plugin: 'GitHub' });
    await send(type, 'issues', { action: 'opened', issue: issue(0) });
    return type;
  };
  const retitle = (type, from, title, fields) =>
    send(type, 'issues', {
      action: 'edited',
      issue: issue(1, { title, ...fields }),
      changes: { title: { from } },
      sender,
    });

  it('does not credit the editor of a title with a close that was missed', async () => {
    const type = await opened();
    await retitle(type, 'Crash', 'Hang', { state: 'closed' });
    expect((await editsOf(type, 'issue:700'))[1]).toBe('edited (gap) /title:Crash>Hang');
  });

  it('puts two edits of one second in order', async () => {
    const type = await opened();
    await retitle(type, 'B', 'C');
    await retitle(type, 'Crash', 'B');
    expect((await editsOf(type, 'issue:700')).slice(1)).toEqual([
      'edited /title:Crash>B',
      'edited /title:B>C',
    ]);
  });

  it.each([
    ['issues', 'issue', { title: 'B', body: 'Text' }, { title: { from: 'A' } }, '/title:A>B'],
    ['release', 'release', { name: 'B' }, { name: { from: 'A' }, make_latest: { to: true } }, '/name:A>B'],
    ['repository', 'repository', { name: 'B' }, { repository: { name: { from: 'A' } } }, '/name:A>B'],
    [
      'repository',
      'repository',
      { owner: { login: 'B' } },
      { owner: { from: { user: { login: 'A' } } } },
      '/owner/login:A>B',
    ],
    [
      'pull_request',
      'pull_request',
      { base: { label: 'me:B', ref: 'B', sha: '2', user: { id: 1 } } },
      { base: { ref: { from: 'A' }, sha: { from: '1' } } },
      '/base/label:me:A>me:B /base/ref:A>B /base/sha:1>2',
    ],
  ])('measures a first %s edit against its old values', async (name, key, fields, changes, expected) => {
    const type = await chronicle.addType({ plugin: 'GitHub' });
    await send(type, name, { action: 'edited', [key]: { id: 1, ...fields }, changes });
    expect(await editsOf(type, `${key}:1`)).toEqual([`edited ${expected}`]);
  });

  it('marks missed edits, so that neither the next editor nor the deleter gets them', async () => {
    const type = await opened();
    const edit = (at, fields, changes) =>
      send(type, 'issues', { action: 'edited', issue: issue(at, fields), changes, sender });
    await edit(1, { body: 'A' }, { body: { from: '' } });
    await edit(2, { body: 'C' }, { body: { from: 'B' } });
    await send(type, 'issues', { action: 'deleted', issue: issue(3, { body: 'D' }), sender });
    expect((await type.versions('issue:700')).map(({ gap }) => gap === true)).toEqual([
      false,
      false,
      true,
      true,
    ]);
  });

  it('keeps the fields that a pin leaves out, and dates it on arrival', async () => {
    const type = await opened();
    const start = Date.now();
    await send(type, 'issues', {
      action: 'pinned',
      issue: issue(0, { state: undefined, labels: undefined }),
    });
    expect(await editsOf(type, 'issue:700')).toEqual(['opened', 'pinned']);
    const { data, change_date } = (await type.object('issue:700')).body;
    expect(data).toEqual(issue(0));
    expect(Date.parse(change_date)).toBeGreaterThan(start - 1000);
  });

  it('says where a transferred issue went', async () => {
    const type = await opened();
    const html_url = 'https://github.com/me/other/issues/9';
    const changes = { new_issue: { id: 800, html_url } };
    await send(type, 'issues', { action: 'transferred', issue: issue(0), changes });
    expect(await editsOf(type, 'issue:700')).toEqual(['opened', 'transferred added:/transferred_to']);
    expect((await type.object('issue:700')).body.data.transferred_to).toBe(html_url);
  });

  it.each([
    [279147437, btoa('011:PullRequest279147437')],
    [1696241063, `PR_${Buffer.from('9300ce013a0892ce651a95a7', 'hex').toString('base64url')}`],
    [4294967296, `PR_${Buffer.from('9300cd0892cf0000000100000000', 'hex').toString('base64url')}`],
  ])("gives an issue's milestone to the pull request %i that it stands for", async (id, node_id) => {
    const type = await chronicle.addType({ plugin: 'GitHub' });
    const shared = { node_id, number: 2, title: 'Crash' };
    const pull_request = { ...shared, id, milestone: null, merged: false, updated_at: minute(0) };
    await send(type, 'pull_request', { action: 'opened', pull_request });
    const milestone = { id: 3, title: 'v1' };
    await send(type, 'issues', {
      action: 'milestoned',
      issue: issue(1, { ...shared, milestone, pull_request: {} }),
    });
    expect(await idsOf(type)).toEqual([`pull_request:${id}`]);
    expect((await type.versions(`pull_request:${id}`))[1].changes).toEqual([
      { kind: 'changed', path: '/milestone', before: null, after: milestone },
    ]);
  });

  it("hides a label's or milestone's own edit in an issue, and shows another being chosen", async () => {
    const type = await opened();
    const states = [
      { milestone: { id: 3, title: 'v1' } },
      { milestone: { id: 3, title: 'One' }, labels: [{ id: 1, name: 'defect' }] },
      { milestone: { id: 4, title: 'Two' }, labels: [] },
    ];
    for (const [index, fields] of states.entries())
      await send(type, 'issues', { action: 'edited', issue: issue(index + 1, fields) });
    expect((await editsOf(type, 'issue:700')).slice(2)).toEqual([
      'edited',
      'edited removed:/labels/0 /milestone/id:3>4 /milestone/title:One>Two',
    ]);
  });

  it("shows a custom property that is named like GitHub's bookkeeping", async () => {
    const type = await chronicle.addType({ plugin: 'GitHub' });
    for (const [action, avatar_url] of [
      ['created', 'a'],
      ['edited', 'b'],
    ])
      await send(type, 'repository', {
        action,
        repository: { id: 1, owner: { avatar_url }, custom_properties: { avatar_url } },
      });
    expect(await editsOf(type, 'repository:1')).toEqual([
      'created',
      'edited /custom_properties/avatar_url:a>b',
    ]);
  });

  it("records each of Octokit's example payloads of a tracked event, and ignores every other", async () => {
    const type = await chronicle.addType({ plugin: 'GitHub' });
    expect(EXAMPLES.flatMap(({ examples }) => examples).length).toBeGreaterThan(300);
    for (const { name, examples } of EXAMPLES) {
      const replies = await Promise.all(examples.map((example) => send(type, name, example)));
      for (const { status, text } of replies)
        expect(status, `${name}: ${text}`).toBe(TRACKED.test(name) ? 201 : 200);
    }
  });
});
