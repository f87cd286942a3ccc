import type { RequestHandler } from 'express';
import type { App } from '../../app/open-app.js';
import { keyName } from '../../diff/field-name.js';
import { recentObjects } from '../../history/tables/objects.js';
import { segmentsOf } from '../../json/pointer.js';
import { rankingOf } from '../../search/activity.js';
import { findObjects } from '../../search/find-objects.js';
import { totalsByType } from '../../search/index/counts.js';
import { activityChart } from './activity-chart.js';
import { field } from './forms.js';
import { sendPage } from './views.js';
import { watchState } from './watch.js';

const PAGE = 30;

/** A type's objects, the most recently changed first, or those that a look-up finds. */
export function typePage(app: App): RequestHandler<{ source: string; type: string }> {
  return async (request, response) => {
    const { db } = app.database;
    const type = await app.catalog.type(request.params.source, request.params.type);
    // PHP Chronicle's look-up form calls its field object_id.
    const text = field(request.query, 'q') || field(request.query, 'object_id');
    if (text && (await app.reader.findObject(type, text)))
      return response.redirect(app.links.object(type, text));

    const [, changeDate, ref] =
      /^(-?\d{1,15})_(\d{1,15})$/.exec(field(request.query, 'before'))?.map(Number) ?? [];
    const before = changeDate === undefined || ref === undefined ? undefined : { changeDate, ref };
    const listed = text.trim() ? [] : await recentObjects(db, type.id, before, PAGE + 1);
    const last = listed.length > PAGE ? listed[PAGE - 1] : undefined;
    const filters = { source: type.source, type: type.name };
    const chart = await activityChart(app, response, { types: [type] }, filters);
    await sendPage(response, 'pages/type', {
      title: type.name,
      trail: [
        { text: 'Overview', href: app.links.to('/') },
        { text: type.source, href: app.links.source(type.source) },
      ],
      type,
      text,
      filters,
      chart,
      ranking: chart && (await rankingOf(db, type, chart.days)),
      patternName,
      totals: (await totalsByType(db, [type.id])).get(type.id),
      found: text.trim()
        ? await findObjects(db, [type], text)
        : { objects: listed.slice(0, PAGE).map((object) => ({ type, object })) },
      newer: before && app.links.type(type),
      older: last && app.links.type(type, { before: `${last.head.changeDate}_${last.ref}` }),
      watch: await watchState(app, request.user as Express.User, { type }),
    });
  };
}

/** A path pattern without its wildcards, as in "sizes › price". */
function patternName(pattern: string): string {
  return (
    segmentsOf(pattern)
      .filter((segment) => segment !== '*')
      .map(keyName)
      .join(' › ') || 'Whole value'
  );
}

/** Objects of every type, by title or id. */
export function searchPage(app: App): RequestHandler {
  return async (request, response) => {
    const text = field(request.query, 'q');
    const { types } = await app.catalog.contents(0);
    const found = text.trim() ? await findObjects(app.database.db, types, text) : { objects: [] };
    await sendPage(response, 'pages/search', { title: 'Search', searched: text, found });
  };
}
