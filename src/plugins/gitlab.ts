import { dig, type JsonObject, type JsonValue, textOf } from '../json/value.js';
import { isEditOfCopy } from './copies.js';
import { fieldsOf, joinId, optionalDate, requiredText } from './fields.js';
import { previousOf } from './gitlab-previous.js';
import type { Action, Extraction, Plugin } from './plugin.js';
import { hmac, isSignature, verifyStandardWebhook } from './signatures.js';

const KINDS = ['issue', 'merge_request', 'note', 'milestone', 'release', 'wiki_page', 'feature_flag'];

const ACTIONS = new Map<string | undefined, Action>([
  ['open', 'create'],
  ['create', 'create'],
  ['delete', 'delete'],
]);

/** These come among the object's fields, but are about the event. */
const EVENT_FIELDS = ['object_kind', 'project', 'action', 'actioned_at', 'version_id'];
const METADATA_FIELDS = ['oldrev', 'system_action', 'message', 'diff_url'];

export const gitLab: Plugin = {
  id: 'GitLab',
  description:
    'Issues, merge requests, comments, milestones, releases, wiki pages and feature flags from GitLab.',
  setup: [
    'In the settings of a project or group, open Webhooks, and add a webhook with the URL above.',
    "Generate a signing token, and save it as this type's secret. If your GitLab has none, use a secret token of your choice, without a comma.",
    'Select the events to send. Those that Chronicle does not track are ignored.',
  ],
  options: [],
  ignore: [
    '/created_at',
    '/updated_at',
    '/updated_by_id',
    '/last_edited_at',
    '/last_edited_by_id',
    '/system',
    // These repeat another field.
    '/state_id',
    '/assignee_id',
    '/work_in_progress',
    '/time_change',
    '/human_time_change',
    '/human_time_estimate',
    '/human_total_time_spent',
    // These change without an event, so the next editor would be blamed for them.
    '/url',
    '/relative_position',
    '/source',
    '/target',
    '/target_branch_protected',
    '/last_commit/url',
    '/merge_status',
    '/detailed_merge_status',
    '/blocking_discussions_resolved',
    '/head_pipeline_id',
    '/prepared_at',
    '/first_contribution',
    '/approval_rules/*/updated_at',
    '/position',
    '/change_position',
    '/line_code',
    '/commit/url',
    '/assets/sources',
  ],
  ignores: (change, compared) =>
    (change.kind === 'moved' && /^\/(?:labels|assignee_ids|reviewer_ids)\/\d+$/.test(change.path)) ||
    isEditOfCopy(change, compared, ['labels']),
  title: ['/title', '/name', '/note'],

  verify(delivery, secret): boolean {
    if (secret.startsWith('whsec_')) return verifyStandardWebhook(delivery, secret);
    // Digests are compared, so that the time taken does not tell the token's length.
    const token = Buffer.from(delivery.headers['x-gitlab-token'] ?? '', 'latin1');
    return isSignature(hmac(secret, secret).toString('hex'), hmac(secret, token).toString('hex'));
  },

  extract(delivery): Extraction {
    const body = delivery.json();
    const text = (...path: string[]): string | undefined => textOf(dig(body, ...path));
    // Events about members, projects and subgroups have only an event_name.
    const name = requiredText(dig(body, 'object_kind') ?? dig(body, 'event_name'), 'object_kind');
    // Tasks and epics share the ids of issues, and one can be turned into another.
    const kind = name === 'work_item' ? 'issue' : name;
    if (!KINDS.includes(kind)) return { ignored: `GitLab's ${name} events are not tracked.` };

    const fields = kind === 'release' ? body : dig(body, 'object_attributes');
    const data = fieldsOf(
      fields,
      (field) => !EVENT_FIELDS.includes(field) && !METADATA_FIELDS.includes(field),
    );
    const metadata = fieldsOf(fields, (field) => METADATA_FIELDS.includes(field));
    // Before 16.11, only a new comment had an event, and that named no action.
    const event = textOf(dig(fields, 'action')) ?? text('action') ?? (kind === 'note' ? 'create' : undefined);
    const action = ACTIONS.get(event) ?? 'update';
    const listsChanges = kind === 'issue' || kind === 'merge_request';
    // The Test button sends an existing object, in the name of whoever pressed it.
    const isTest = listsChanges && event === undefined;
    const actionedAt = optionalDate(dig(fields, 'actioned_at'), 'actioned_at');
    const isDated = actionedAt !== undefined || dig(body, 'changes', 'updated_at') !== undefined;
    return [
      {
        objectId: joinId([kind, ...idOf(kind, body, data)]),
        action,
        event: isTest ? 'test' : event,
        data: kind === 'wiki_page' && action === 'delete' ? undefined : data,
        ...(action === 'update' && previousOf(data, dig(body, 'changes'))),
        // A delete stays undated: its `updated_at` is that of the last edit.
        changeDate:
          action === 'delete' ? undefined : (actionedAt ?? optionalDate(data.updated_at, 'updated_at')),
        // An approval, for one, leaves `updated_at` as it was.
        staleDate: listsChanges && action === 'update' && !isTest && !isDated ? 'maybe' : undefined,
        version: textOf(dig(fields, 'version_id')),
        changedBy: isTest ? undefined : text('user', 'username'),
        deliveryId: delivery.headers['idempotency-key'],
        labels: {
          kind,
          project: text('project', 'path_with_namespace'),
          number: textOf(data.iid) ?? text('issue', 'iid') ?? text('merge_request', 'iid'),
        },
        metadata: Object.keys(metadata).length > 0 ? metadata : undefined,
      },
    ];
  },
};

/** `id` rather than `iid`, which recurs in every project. A wiki page has neither, and a group's wiki no project. */
function idOf(kind: string, body: JsonValue, data: JsonObject): string[] {
  if (kind !== 'wiki_page') return [requiredText(data.id, "The object's id")];
  const wiki = dig(body, 'project', 'id') ?? dig(body, 'wiki', 'path_with_namespace');
  return [requiredText(wiki, 'project.id'), requiredText(data.slug, 'object_attributes.slug')];
}
