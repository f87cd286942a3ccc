import { dig, type JsonValue, textOf } from '../json/value.js';
import { fieldsOf, joinId, optionalDate, requiredHeader, requiredText } from './fields.js';
import { GITHUB_IGNORE, isGitHubBookkeeping } from './github-bookkeeping.js';
import { contentOf } from './github-content.js';
import type { Action, Extraction, Plugin } from './plugin.js';
import { hmac, isSignature } from './signatures.js';

/**
 * For each GitHub event: the prefix of its objects' ids, the payload's key for the object, and the action that
 * creates one.
 */
const TRACKED = new Map([
  ['issues', { kind: 'issue', key: 'issue', creates: 'opened' }],
  ['pull_request', { kind: 'pull_request', key: 'pull_request', creates: 'opened' }],
  ['pull_request_review', { kind: 'review', key: 'review', creates: 'submitted' }],
  ['discussion', { kind: 'discussion', key: 'discussion', creates: 'created' }],
  ['issue_comment', { kind: 'issue_comment', key: 'comment', creates: 'created' }],
  ['pull_request_review_comment', { kind: 'review_comment', key: 'comment', creates: 'created' }],
  ['commit_comment', { kind: 'commit_comment', key: 'comment', creates: 'created' }],
  ['discussion_comment', { kind: 'discussion_comment', key: 'comment', creates: 'created' }],
  ['label', { kind: 'label', key: 'label', creates: 'created' }],
  ['milestone', { kind: 'milestone', key: 'milestone', creates: 'created' }],
  ['release', { kind: 'release', key: 'release', creates: 'created' }],
  ['repository', { kind: 'repository', key: 'repository', creates: 'created' }],
]);

/** These need not move `updated_at`. */
const EVENTS_WITH_OLD_DATE = ['pinned', 'unpinned', 'transferred'];

const MILESTONED_FIELDS = ['number', 'title', 'milestone', 'updated_at'];

export const gitHub: Plugin = {
  id: 'GitHub',
  credential: 'our-secret',
  description: 'Issues, pull requests, comments, labels, milestones, releases and repositories from GitHub.',
  setup: [
    'In the settings of a repository or organization, open Webhooks, and add a webhook with the URL above.',
    "Enter a secret of your choice, without a comma, and save the same as this type's secret. Either content type works.",
    'Select the events to send. Those that Chronicle does not track are ignored.',
  ],
  options: [],
  ignore: GITHUB_IGNORE,
  ignores: isGitHubBookkeeping,
  title: ['/title', '/full_name', '/name', '/tag_name', '/body'],

  isPing: ({ headers }) => headers['x-github-event']?.toLowerCase() === 'ping',

  verify: ({ headers, body }, secret) =>
    isSignature(`sha256=${hmac(secret, body).toString('hex')}`, headers['x-hub-signature-256']),

  extract(delivery): Extraction {
    const name = requiredHeader(delivery, 'X-GitHub-Event');
    const tracked = TRACKED.get(name.toLowerCase());
    if (!tracked) return { ignored: `GitHub's ${name} events are not tracked.` };

    const { kind, key, creates } = tracked;
    const body = delivery.json();
    const text = (...path: string[]): string | undefined => textOf(dig(body, ...path));
    const event = requiredText(dig(body, 'action'), 'action').toLowerCase();
    let action: Action = event === creates ? 'create' : 'update';
    if (event === 'deleted') action = 'delete';
    // The id rather than the issue number, which repeats in every repository.
    const objectId = joinId([kind, requiredText(dig(body, key, 'id'), `${key}.id`)]);
    const data = dig(body, key);
    const labels = {
      kind,
      repository: text('repository', 'full_name'),
      number: text('issue', 'number') ?? text('pull_request', 'number') ?? text('discussion', 'number'),
    };
    // A pull request's milestone is reported as that of an issue, which has another id and shape.
    const pullRequestId =
      kind === 'issue' && event.endsWith('milestoned') ? pullRequestIdOf(data) : undefined;
    const content = pullRequestId
      ? { data: fieldsOf(data, (name) => MILESTONED_FIELDS.includes(name)), partial: true }
      : contentOf(event, data, dig(body, 'changes'));
    return [
      {
        objectId: pullRequestId ? joinId(['pull_request', pullRequestId]) : objectId,
        action,
        event,
        ...content,
        // A delete stays undated: its `updated_at` is that of the last edit.
        changeDate:
          action === 'delete' ? undefined : optionalDate(dig(body, key, 'updated_at'), `${key}.updated_at`),
        staleDate: EVENTS_WITH_OLD_DATE.includes(event) ? 'maybe' : undefined,
        changedBy: text('sender', 'login'),
        deliveryId: delivery.headers['x-github-delivery'],
        labels: pullRequestId ? { ...labels, kind: 'pull_request' } : labels,
        formerly: { objectId, data, labels },
      },
    ];
  },
};

/** The id of the pull request that an issue stands for. Only its `node_id` holds that, in one of two encodings. */
function pullRequestIdOf(issue: JsonValue | undefined): string | undefined {
  const nodeId = textOf(dig(issue, 'node_id')) ?? '';
  if (!nodeId.startsWith('PR_'))
    return /^\d+:PullRequest(\d+)$/.exec(Buffer.from(nodeId, 'base64').toString())?.[1];
  // MessagePack: an array of 0, the repository's id and the pull request's. cd, ce and cf start 2, 4 and 8 bytes.
  const hex = Buffer.from(nodeId.slice(3), 'base64url').toString('hex');
  const id = /^9300(?:cd.{4}|ce.{8}|cf.{16})(?:ce(.{8})|cf(.{16}))$/.exec(hex);
  return id ? BigInt(`0x${id[1] ?? id[2]}`).toString() : undefined;
}
