import type { Change, Compared } from '../diff/change.js';
import { childOf, dig, isObject, type JsonObject, textOf } from '../json/value.js';
import { isEditOfCopy } from './copies.js';
import { fieldsOf, joinId, optionalDate, requiredText } from './fields.js';
import type { Action, Extraction, Plugin } from './plugin.js';
import { hmac, isRecent, isSignature } from './signatures.js';

const ACTIONS = new Map<string, Action>([
  ['create', 'create'],
  ['remove', 'delete'],
]);

/** Fields that hold copies of related objects. */
const COPIES = `assignee attachment comment creator customer cycle delegate documentContent externalUser
  externalUserCreator initiative initiatives initiativeUpdate issue labels lastUpdate lead milestone milestones owner
  parent parentInitiative parentInitiatives project projectMilestone projects projectUpdate releases state status
  subInitiatives team tier user`.split(/\s+/);

/** Fields that did not change unless `updatedFrom` lists them, each with the fields that Linear derives from it. */
const ALWAYS_LISTED: Record<string, readonly string[]> = {
  title: [],
  name: [],
  estimate: [],
  dueDate: [],
  priority: ['priorityLabel'],
  stateId: ['state'],
  assigneeId: ['assignee'],
};

export const linear: Plugin = {
  id: 'Linear',
  description: 'Issues, comments, projects, documents and other objects from Linear.',
  setup: [
    "In Linear's settings, open API, and add a webhook with the URL above.",
    'Choose the data change events and the teams.',
    "Save the webhook's signing secret as this type's secret.",
  ],
  options: [],
  ignore: [
    '/updatedAt',
    // Positions in lists, which Linear also sets by itself.
    '/sortOrder',
    '/boardOrder',
    '/prioritySortOrder',
    '/subIssueSortOrder',
    // The text again, in the editor's own format.
    '/descriptionData',
    '/bodyData',
    // Totals of other objects.
    '/reactionData',
    '/approximateNeedCount',
    '/scopeHistory',
    '/completedScopeHistory',
    '/inProgressScopeHistory',
    '/issueCountHistory',
    '/completedIssueCountHistory',
  ],
  ignores: isBookkeeping,
  title: ['/title', '/name', '/body'],
  successStatus: 200,

  verify: (delivery, secret) =>
    isSignature(hmac(secret, delivery.body).toString('hex'), delivery.headers['linear-signature']) &&
    isRecent(textOf(dig(delivery.json(), 'webhookTimestamp')), 'milliseconds'),

  extract(delivery): Extraction {
    const body = delivery.json();
    const text = (...path: string[]): string | undefined => textOf(dig(body, ...path));
    const kind = requiredText(dig(body, 'type'), 'type');
    const data = dig(body, 'data');
    if (!isObject(data)) return { ignored: `Linear's ${kind} events change no object.` };
    const event = requiredText(dig(body, 'action'), 'action');
    const updatedFrom = dig(body, 'updatedFrom');
    // Linear-Delivery is not signed, so it is not used. Dates have milliseconds, which is enough to know a retry.
    return [
      {
        objectId: joinId([kind, requiredText(data.id, 'data.id')]),
        action: ACTIONS.get(event) ?? 'update',
        event,
        data,
        ...(isObject(updatedFrom) && { previous: previousOf(data, updatedFrom), previousIsPartial: true }),
        changeDate: optionalDate(dig(body, 'createdAt'), 'createdAt'),
        changedBy: text('actor', 'name') ?? text('actor', 'service'),
        labels: {
          kind,
          team: text('data', 'team', 'key') ?? text('data', 'issue', 'team', 'key'),
          issue: kind === 'Issue' ? text('data', 'identifier') : text('data', 'issue', 'identifier'),
        },
      },
    ];
  },
};

/** The fields whose old values are known. `updatedFrom` lists stored fields, which are not quite those of `data`. */
function previousOf(data: JsonObject, updatedFrom: JsonObject): JsonObject {
  const unchanged = Object.entries(ALWAYS_LISTED).flatMap(([name, derived]) =>
    Object.hasOwn(updatedFrom, name) ? [] : [name, ...derived],
  );
  return {
    ...fieldsOf(data, (name) => unchanged.includes(name)),
    ...fieldsOf(updatedFrom, (name) => Object.hasOwn(data, name) || Object.hasOwn(ALWAYS_LISTED, name)),
  };
}

function isBookkeeping(change: Change, compared: Compared): boolean {
  const { before, data } = compared;
  if (before === undefined) return false;
  // An attachment's URL is its content. That of an issue or a project is made from its title.
  if (change.path === '/url') return (childOf(data, 'identifier') ?? childOf(data, 'slugId')) !== undefined;
  // An empty field is null in `updatedFrom`, and can be missing in `data`.
  const isEmptyEitherWay =
    (change.kind === 'added' && change.after === null) ||
    (change.kind === 'removed' && change.before === null);
  return (
    (isEmptyEitherWay && change.path.lastIndexOf('/') === 0) ||
    (change.kind === 'moved' && /^\/(?:labels|labelIds|subscriberIds)\/\d+$/.test(change.path)) ||
    isEditOfCopy(change, compared, COPIES)
  );
}
