import type { Change, Compared } from '../diff/change.js';
import { equal } from '../json/canonical.js';
import { segmentsOf } from '../json/pointer.js';
import { dig } from '../json/value.js';

const USERS = [
  '/user',
  '/owner',
  '/author',
  '/creator',
  '/assignee',
  '/assignees/*',
  '/requested_reviewers/*',
  '/merged_by',
  '/answer_chosen_by',
  '/auto_merge/enabled_by',
  '/milestone/creator',
  '/head/user',
  '/base/user',
  '/assets/*/uploader',
  '/performed_via_github_app/owner',
];

const DATED_PLACES = ['', '/milestone', '/category', '/type', '/assets/*', '/performed_via_github_app'];

/** These change without an event, so the next editor would be blamed for them. */
export const GITHUB_IGNORE = [
  ...DATED_PLACES.map((place) => `${place}/updated_at`),
  ...USERS.map((user) => `${user}/avatar_url`),
  '/open_issues',
  '/closed_issues',
  '/milestone/open_issues',
  '/milestone/closed_issues',
  '/reactions',
  '/comments',
  '/review_comments',
  '/mergeable',
  '/mergeable_state',
  '/rebaseable',
  '/head/repo',
  '/base/repo',
  '/template_repository',
  '/assets/*/download_count',
  '/pushed_at',
  '/size',
  '/forks',
  '/forks_count',
  '/watchers',
  '/watchers_count',
  '/stargazers_count',
  '/open_issues_count',
];

export function isGitHubBookkeeping(change: Change, compared: Compared): boolean {
  return isEmptyEitherWay(change) || isLeftOutByPin(change, compared) || isEditOfRelated(change, compared);
}

/** Version 0.1.0 stored a pinned issue without these fields. No edit adds or removes one. */
function isLeftOutByPin({ kind, path }: Change, { before }: Compared): boolean {
  const comesOrGoes = before !== undefined && (kind === 'added' || kind === 'removed');
  return comesOrGoes && ['/labels', '/state', '/locked', '/assignee'].includes(path);
}

/** An empty text is null in some payloads, and "" in others and in `changes`. */
function isEmptyEitherWay(change: Change): boolean {
  return (
    change.kind === 'changed' &&
    ['/body', '/description', '/homepage'].includes(change.path) &&
    [change.before, change.after].every((value) => value === null || value === '')
  );
}

/** An issue holds copies of its labels and milestone. Renaming one is an edit of that, and not of the issue. */
function isEditOfRelated({ kind, path }: Change, { before, data }: Compared): boolean {
  const [name = '', ...rest] = segmentsOf(path);
  if (name === 'milestone' || name === 'category')
    return rest.length > 0 && equal(dig(before, name, 'id'), dig(data, name, 'id'));
  if (name !== 'labels' || rest.length < 2) return false;
  const [side, otherSide] = kind === 'removed' ? [before, data] : [data, before];
  const id = dig(side, name, rest[0] as string, 'id');
  const others = dig(otherSide, name);
  return id !== undefined && Array.isArray(others) && others.some((label) => equal(dig(label, 'id'), id));
}
