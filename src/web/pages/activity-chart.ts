import type { Response } from 'express';
import type { Query } from '../../config/links.js';
import type { Activity } from '../../search/activity.js';
import type { SearchQuery } from '../../search/query.js';
import type { PageServices } from '../services.js';
import { type BarChart, barChart } from './present/charts.js';
import { pageFormat } from './views.js';

/** The chart of a search's activity. Its bars link to the feed, filtered by `filters` and the bar's days. */
export async function activityChart(
  services: PageServices,
  response: Response,
  query: SearchQuery,
  filters: Query,
): Promise<(BarChart & Pick<Activity, 'days'>) | undefined> {
  const activity = await services.search.activity(query);
  const linkTo = (since: string, until: string): string =>
    services.links.to('/-/changes', { ...filters, since, until });
  return activity && { ...barChart(activity, pageFormat(response), linkTo), days: activity.days };
}
