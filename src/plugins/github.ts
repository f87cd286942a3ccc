import { dig, textOf } from '../json/value.js';
import { joinId, optionalDate, requiredHeader, requiredText } from './fields.js';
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

export const gitHub: Plugin = {
  id: 'GitHub',
  description: 'Issues, pull requests, comments, labels, milestones, releases and repositories from GitHub.',
  setup: [
    'In the settings of a repository or organization, open Webhooks, and add a webhook with the URL above.',
    "Enter a secret of your choice, without a comma, and save the same as this type's secret. Either content type works.",
    'Select the events to send. Those that Chronicle does not track are ignored.',
  ],
  options: [],
  // These change without an event, so the next editor would be blamed for them.
  ignore: [
    '/**/updated_at',
    '/**/avatar_url',
    '/**/open_issues',
    '/**/closed_issues',
    '/reactions',
    '/comments',
    '/review_comments',
    '/mergeable',
    '/mergeable_state',
    '/rebaseable',
    '/head/repo',
    '/base/repo',
    '/assets/*/download_count',
    '/pushed_at',
    '/size',
    '/forks',
    '/forks_count',
    '/watchers',
    '/watchers_count',
    '/stargazers_count',
    '/open_issues_count',
  ],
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
    return [
      {
        // The id rather than the issue number, which repeats in every repository.
        objectId: joinId([kind, requiredText(dig(body, key, 'id'), `${key}.id`)]),
        action,
        event,
        data: dig(body, key),
        // A delete stays undated: its `updated_at` is that of the last edit.
        changeDate:
          action === 'delete' ? undefined : optionalDate(dig(body, key, 'updated_at'), `${key}.updated_at`),
        changedBy: text('sender', 'login'),
        deliveryId: delivery.headers['x-github-delivery'],
        labels: {
          kind,
          repository: text('repository', 'full_name'),
          number: text('issue', 'number') ?? text('pull_request', 'number') ?? text('discussion', 'number'),
        },
      },
    ];
  },
};
