import { createRequire } from 'node:module';
import { describe, expect, it } from 'vitest';
import { minute, useChronicle } from '../support/chronicle.js';
import { ENGINES } from '../support/databases.js';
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
