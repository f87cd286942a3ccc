import type { RequestHandler } from 'express';
import { keyName } from '../../diff/field-name.js';
import { segmentsOf } from '../../json/pointer.js';
import type { PageServices } from '../services.js';
import { activityChart } from './activity-chart.js';
import { field } from './forms.js';
import { currentScope } from './user-scope.js';
import { sendPage } from './views.js';
import { watchState } from './watch.js';

const PAGE_SIZE = 30;

/** A type's objects, the most recently changed first, or those that a look-up finds. */
export function typePage(services: PageServices): RequestHandler<{ source: string; type: string }> {
  return async (request, response) => {
    const type = await currentScope(response).type(request.params.source, request.params.type);
    // PHP Chronicle's look-up form calls its field object_id.
    const text = field(request.query, 'q') || field(request.query, 'object_id');
    if (text && (await services.reader.findObject(type, text)))
      return response.redirect(services.links.object(type, text));

    const [, changeDate, ref] =
      /^(-?\d{1,15})_(\d{1,15})$/.exec(field(request.query, 'before'))?.map(Number) ?? [];
    const before = changeDate === undefined || ref === undefined ? undefined : { changeDate, ref };
    const listed = text.trim() ? [] : await services.reader.recentObjects(type, before, PAGE_SIZE + 1);
    const last = listed.length > PAGE_SIZE ? listed[PAGE_SIZE - 1] : undefined;
    const filters = { source: type.source, type: type.name };
    const chart = await activityChart(services, response, { types: [type] }, filters);
    await sendPage(response, 'pages/type', {
      title: type.name,
      trail: [
        { text: 'Overview', href: services.links.to('/') },
        { text: type.source, href: services.links.source(type.source) },
      ],
      type,
      text,
      filters,
      chart,
      ranking: chart && (await services.search.ranking(type, chart.days)),
      patternName,
      totals: (await services.search.totals([type])).get(type.id),
      found: text.trim()
        ? await services.search.objects([type], text)
        : { objects: listed.slice(0, PAGE_SIZE).map((object) => ({ type, object })) },
      newer: before && services.links.type(type),
      older: last && services.links.type(type, { before: `${last.head.changeDate}_${last.ref}` }),
      watch: await watchState(services, request.user as Express.User, { type }),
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
export function searchPage(services: PageServices): RequestHandler {
  return async (request, response) => {
    const text = field(request.query, 'q');
    const { types } = await currentScope(response).contents(0);
    const found = text.trim() ? await services.search.objects(types, text) : { objects: [] };
    await sendPage(response, 'pages/search', { title: 'Search', searched: text, found });
  };
}
