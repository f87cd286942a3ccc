import type { RequestHandler, Response } from 'express';
import type { Source } from '../../catalog/catalog-tables.js';
import { readableChanges } from '../../diff/readable.js';
import { isIgnored } from '../../history/ignored-changes.js';
import type { FoundVersion } from '../../history/read/content.js';
import { shorten } from '../../lib/text.js';
import type { PageServices } from '../services.js';
import { activityChart } from './activity-chart.js';
import { bylineOf } from './present/byline.js';
import { currentScope } from './user-scope.js';
import { sendPage } from './views.js';
import { watchState } from './watch.js';

const RECENT = 10;
const NAMED_FIELDS = 3;

export function homePage(services: PageServices): RequestHandler {
  return async (request, response) => {
    await sendPage(response, 'pages/overview', {
      title: 'Overview',
      watch: await watchState(services, request.user as Express.User, {}),
      ...(await overviewData(services, response)),
    });
  };
}

export function sourcePage(services: PageServices): RequestHandler<{ source: string }> {
  return async (request, response) => {
    const source = await currentScope(response).source(request.params.source);
    await sendPage(response, 'pages/overview', {
      title: source.name,
      trail: [{ text: 'Overview', href: services.links.to('/') }],
      source,
      watch: await watchState(services, request.user as Express.User, { source }),
      ...(await overviewData(services, response, source)),
    });
  };
}

/** The types, activity and latest versions of one source, or of all. */
async function overviewData(services: PageServices, response: Response, only?: Source): Promise<object> {
  const contents = await currentScope(response).contents(0);
  const types = contents.types.filter((type) => !only || type.sourceId === only.id);
  const totals = await services.search.totals(types);
  return {
    sources: (only ? [only] : contents.sources).map((source) => ({
      ...source,
      types: types
        .filter((type) => type.sourceId === source.id)
        .map((type) => ({ type, ...totals.get(type.id) })),
    })),
    chart: await activityChart(services, response, { types }, { source: only?.name }),
    recent: (await services.search.newest({ types }, RECENT)).items.map(recentVersion),
  };
}

function recentVersion({ type, object, version }: FoundVersion): object {
  const changes =
    version.before === undefined
      ? []
      : readableChanges(version, (change) => !isIgnored(type, change, version));
  // Name each field by its last key, skipping item and paragraph numbers.
  const names = changes
    .slice(0, 50)
    .map(({ field }) => field.findLast((step) => !/^(?:#|paragraph )\d/.test(step)) ?? field[0]);
  const fields = [...new Set(names)];
  return {
    ...bylineOf(version),
    type,
    objectId: object.objectId,
    name: object.title ?? shorten(object.objectId, 80),
    fields:
      fields.length > NAMED_FIELDS
        ? `${fields.slice(0, NAMED_FIELDS).join(', ')} and more`
        : fields.join(', '),
  };
}
