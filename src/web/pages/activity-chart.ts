import type { Response } from 'express';
import type { App } from '../../app/open-app.js';
import type { Query } from '../../config/links.js';
import { type Activity, activityOf } from '../../search/activity.js';
import type { SearchQuery } from '../../search/search.js';
import { type BarChart, barChart } from './present/charts.js';
import { formatOf } from './views.js';

/** The chart of a search's activity. Its bars link to the feed, filtered by `filters` and the bar's days. */
export async function activityChart(
  app: App,
  response: Response,
  query: SearchQuery,
  filters: Query,
): Promise<(BarChart & Pick<Activity, 'days'>) | undefined> {
  const activity = await activityOf(app.database, query);
  const linkTo = (since: string, until: string): string =>
    app.links.to('/-/changes', { ...filters, since, until });
  return activity && { ...barChart(activity, formatOf(response), linkTo), days: activity.days };
}
