import { jsonPatch } from '../../../diff/json-patch.js';
import type { Version } from '../../../history/read/content.js';
import { stringifyJson } from '../../../json/exact-json.js';
import type { JsonValue } from '../../../json/value.js';
import { notFound } from '../../../lib/refusal.js';
import { shorten } from '../../../lib/text.js';
import { readPageDate, readVersionNumber } from '../page-input.js';
import { bylineOf, entryOf } from '../present/rows.js';
import { ROOM, showValue } from '../present/value.js';
import { sendObjectPage, type Visit } from './object-page.js';

export const MAX_ROWS = 300;
const MAX_PATCH_SHOWN = 20_000;
const MAX_JSON_SHOWN = 300_000;

/** All that one version changed, and how to undo it. */
export async function showVersion(visit: Visit): Promise<void> {
  const { services, object, type, asked } = visit;
  const version = await services.reader.version(object, { number: readVersionNumber(asked('version')) });
  if (asked('download') === 'patch')
    return download(visit, `undo-${version.number}`, undoPatch(version.before, version.data));
  if (asked('download') === 'metadata')
    return download(visit, `${version.number}-metadata`, version.metadata ?? undefined);
  if (asked('download')) return download(visit, `${version.number}`, version.data);

  const neighbour = async (order: 'asc' | 'desc'): Promise<number | undefined> => {
    const range = { order, limit: 1, [order === 'asc' ? 'after' : 'before']: version.position };
    return (await services.reader.versionInfos(object, range))[0]?.number;
  };
  const withIgnored = asked('ignored') !== '';
  await sendObjectPage(visit, 'version', {
    tab: 'history',
    entry: entryOf(version, type, { room: ROOM.whole, treeRoom: ROOM.whole, maxRows: MAX_ROWS, withIgnored }),
    withIgnored,
    facts: factsOf(version),
    undo: undoOf(version.before, version.data),
    previous: await neighbour('desc'),
    next: await neighbour('asc'),
  });
}

/** The whole object as a tree or as JSON: now, in one version, or as of a time. */
export async function showContent(visit: Visit): Promise<void> {
  const { services, object, format, asked } = visit;
  const version = await visit.problems.try(async () => {
    const number = asked('version') ? readVersionNumber(asked('version')) : undefined;
    const at = asked('at') ? readPageDate(asked('at'), 'The time', format, 'end') : undefined;
    const found = await services.reader.findVersion(object, { number, at });
    if (found) return found;
    throw notFound(
      at === undefined
        ? `There is no version ${number}.`
        : `Nothing is recorded of this object by ${format.full(at)}.`,
    );
  });
  const data = version?.data;
  const json = asked('view') === 'json' && data !== undefined ? stringifyJson(data, 2) : undefined;
  await sendObjectPage(visit, 'content', {
    tab: 'content',
    at: asked('at'),
    asJson: asked('view') === 'json',
    byline: version && bylineOf(version),
    isNewest: version?.id === object.head.id,
    inherited: version && !version.hasContent,
    json: json && shorten(json, MAX_JSON_SHOWN),
    jsonIsCut: json !== undefined && json.length > MAX_JSON_SHOWN,
    tree: data === undefined || json ? undefined : showValue(data, ROOM.whole),
  });
}

/** The patch that leads back, as a page offers it. It has no text if it is too long to show. */
export function undoOf(
  before: JsonValue | undefined,
  after: JsonValue | undefined,
): { text?: string } | undefined {
  const patch = undoPatch(before, after);
  if (!patch?.length) return undefined;
  const text = `[\n${patch.map((operation) => `  ${stringifyJson(operation)}`).join(',\n')}\n]`;
  return text.length > MAX_PATCH_SHOWN ? {} : { text };
}

export function undoPatch(
  before: JsonValue | undefined,
  after: JsonValue | undefined,
): ReturnType<typeof jsonPatch> | undefined {
  return before === undefined || after === undefined ? undefined : jsonPatch(after, before);
}

export function download({ response, object }: Visit, suffix: string, content: unknown): void {
  if (content === undefined) throw notFound('No content is recorded for this.');
  const name = object.objectId.replace(/[^\w-]+/g, '-').slice(0, 60);
  response.attachment(`${name}-${suffix}.json`).send(`${stringifyJson(content, 2)}\n`);
}

function factsOf({ id, version, deliveryId, keys }: Version): [string, string][] {
  const facts: [string, string | null][] = [
    ["Sender's version", version],
    ['Delivery id', deliveryId],
    ['Keys', keys && stringifyJson(keys)],
    ['Log id', String(id)],
  ];
  return facts.flatMap(([name, value]) => (value === null ? [] : [[name, shorten(value, 300)]]));
}
