import { DateTime } from 'luxon';
import { fullName } from '../../catalog/catalog.js';
import type { Compared } from '../../diff/change.js';
import { type ReadableChange, readableChanges } from '../../diff/readable.js';
import { isIgnored, visibleChanges } from '../../history/ignored-changes.js';
import {
  type FoundVersion,
  isFirstSight,
  loadFoundVersions,
  missedBefore,
} from '../../history/read/content.js';
import { isNotable } from '../outbox.js';
import { type Excerpt, excerptOf, oneLine } from './excerpt.js';
import type { MailNeeds } from './needs.js';

/** What a message says about one version. */
export interface VersionSummary {
  typeId: number;
  objectRef: number;
  /** The object's title, or else its id. */
  name: string;
  /** Such as "Ann changed Home page". */
  headline: string;
  typeName: string;
  /** The type, the version's number and its date. */
  details: string;
  link: string;
  /** The first few of `changeCount`. */
  changes: ChangeSummary[];
  changeCount: number;
}

export interface ChangeSummary {
  field: string;
  /** What happened, in words. */
  kind: string;
  before: Excerpt | undefined;
  after: Excerpt | undefined;
}

const MAX_CHANGES = 30;
const FIRST_SIGHT = 'first seen; it may be older than this edit';
const MISSED = 'changed earlier, by somebody unknown';
const VERBS = { create: 'created', update: 'changed', delete: 'deleted' };

/** Undefined if the version has been pruned or erased, or changed only what its type now ignores. */
export async function loadSummary(needs: MailNeeds, versionId: number): Promise<VersionSummary | undefined> {
  const { types } = await needs.catalog.contents(0);
  const [found] = await needs.database.read((db) => loadFoundVersions(db, types, [versionId]));
  // The versions of a deleted type linger until they are purged.
  if (!found || !types.some(({ id }) => id === found.version.typeId)) return undefined;
  return isNotable({ ...found, changes: visibleChanges(found.version, found.type) })
    ? summarize(needs, found)
    : undefined;
}

function summarize({ links, settings }: MailNeeds, { type, object, version }: FoundVersion): VersionSummary {
  const name = oneLine(object.title ?? object.objectId, 80);
  const verb = VERBS[version.action];
  const typeName = oneLine(fullName(type), 120);
  const zone = settings.get('chronicle.timezone');
  const time = DateTime.fromMillis(version.changeDate, { zone, locale: 'en-US' });
  const summariesOf = (compared: Compared | undefined, kind?: string): (() => ChangeSummary)[] =>
    (compared ? readableChanges(compared, (change) => !isIgnored(type, change, compared)) : []).map(
      (change) => () => summarizeChange(change, kind),
    );
  const changes = [
    ...summariesOf(version, isFirstSight(version, type) ? FIRST_SIGHT : undefined),
    ...summariesOf(missedBefore(version), MISSED),
  ];
  return {
    typeId: type.id,
    objectRef: object.ref,
    name,
    headline: version.changedBy ? `${oneLine(version.changedBy, 60)} ${verb} ${name}` : `${name} was ${verb}`,
    typeName,
    details: [
      typeName,
      ...(object.title === null ? [] : [oneLine(object.objectId, 80)]),
      `version ${version.number}`,
      time.toFormat('d LLL yyyy, HH:mm ZZZZ'),
    ].join(' · '),
    link: links.absolute(links.version(type, object.objectId, version.number)),
    changes: changes.slice(0, MAX_CHANGES).map((summarize) => summarize()),
    changeCount: changes.length,
  };
}

/** `words` replace those for the change's own kind. */
function summarizeChange(change: ReadableChange, words?: string): ChangeSummary {
  const { field, kind, move } = change;
  const { before, after } = move ? {} : change.sides();
  return {
    field: oneLine(field.join(' › '), 200),
    kind: words ?? (move ? `moved from place ${move.from} to ${move.to}` : kind),
    before: before && excerptOf(before),
    after: after && excerptOf(after),
  };
}
