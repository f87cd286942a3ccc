import { queryString } from '../../../config/links.js';
import type { Version } from '../../../history/read/content.js';
import { positionAt } from '../../../history/tables/position.js';
import type { VersionRange } from '../../../history/tables/versions.js';
import { renderByDay } from '../by-day.js';
import { readPageDate, readVersionNumber } from '../page-input.js';
import { entryOf } from '../present/rows.js';
import { ROOM } from '../present/value.js';
import { sendObjectPage, type Visit } from './object-page.js';

const PAGE = 20;
const MAX_ROWS = 12;

/** An object's history, a page at a time. */
export async function showTimeline(visit: Visit): Promise<void> {
  const { services, object, type, asked } = visit;
  const order = asked('order') === 'asc' ? 'asc' : 'desc';
  const withIgnored = asked('ignored') !== '';
  const range = (await visit.problems.try(() => rangeOf(visit, order))) ?? { order, limit: PAGE };
  const { items } = await services.reader.versions(object, range);
  const kept = { order: order === 'asc' ? order : undefined, ignored: withIgnored ? 1 : undefined };

  const options = { room: ROOM.timeline, treeRoom: ROOM.firstVersion, maxRows: MAX_ROWS, withIgnored };
  const previousOf = (version: Version): number | undefined =>
    items[items.indexOf(version) + (range.order === 'asc' ? -1 : 1)]?.number;
  const { days, shown } = renderByDay(visit.response, items, range.order !== order, (version) => ({
    time: version.changeDate,
    view: 'pages/parts/entry',
    data: {
      entry: entryOf(version, type, options),
      here: queryString,
      withIgnored,
      previous: previousOf(version),
    },
  }));

  const oldestFirst = range.order === 'asc' ? shown : shown.toReversed();
  const beyond = async (
    version: Version | undefined,
    side: 'before' | 'after',
  ): Promise<string | undefined> => {
    if (!version) return undefined;
    const next = await services.reader.versionInfos(object, {
      order: side === 'after' ? 'asc' : 'desc',
      limit: 1,
      [side]: version.position,
    });
    return next.length > 0 ? queryString({ ...kept, [side]: version.number }) : undefined;
  };
  const place = { before: asked('before'), after: asked('after'), date: asked('date') };
  await sendObjectPage(visit, 'timeline', {
    tab: 'history',
    days,
    order,
    kept,
    date: asked('date'),
    older: await beyond(oldestFirst[0], 'before'),
    newer: await beyond(oldestFirst.at(-1), 'after'),
    otherOrder: queryString({ ...kept, order: order === 'asc' ? 'desc' : 'asc' }),
    otherIgnored: type.ignore.isEmpty
      ? undefined
      : queryString({ order, ...place, ignored: withIgnored ? undefined : 1 }),
  });
}

/** A page is read outwards from where the reader was, which may be against the order in which it is shown. */
async function rangeOf(
  { services, object, format, asked }: Visit,
  order: 'asc' | 'desc',
): Promise<VersionRange> {
  for (const side of ['before', 'after'] as const) {
    const edge = asked(side) && (await services.reader.versionInfo(object, readVersionNumber(asked(side))));
    if (edge) return { order: side === 'after' ? 'asc' : 'desc', limit: PAGE, [side]: edge.position };
  }
  if (!asked('date')) return { order, limit: PAGE };
  const time = readPageDate(asked('date'), 'The date', format, order === 'asc' ? 'start' : 'end');
  return order === 'asc'
    ? { order, limit: PAGE, after: positionAt(time) }
    : { order, limit: PAGE, before: positionAt(time + 1) };
}
