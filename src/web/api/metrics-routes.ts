import { Refusal } from '../../lib/refusal.js';
import { defineRoute, type Route } from './route.js';

export const metricsRoutes: readonly Route[] = [
  defineRoute({
    method: 'get',
    path: '/metrics',
    group: 'Operations',
    summary: 'Read metrics for Prometheus',
    description: 'They cover every source, so the key must not be limited to one.',
    scope: 'read',
    replies: { 200: { description: "Metrics in Prometheus's text format.", mediaType: 'text/plain' } },
    async handle({ services, key, response }): Promise<undefined> {
      if (key.sourceId !== null)
        throw new Refusal('forbidden', 'Metrics cover every source. Use a key that is not limited to one.');
      const { metrics } = services;
      const report = await metrics.report();
      response.setHeader('Content-Type', metrics.contentType).end(report);
    },
  }),
];
