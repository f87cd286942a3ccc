import { Counter, Gauge, Histogram, Registry } from 'prom-client';
import type { App } from '../app/open-app.js';
import { countFailedDeliveries } from '../ingest/failed/failed-table.js';
import { countWaitingMail } from '../notify/outbox-table.js';
import { totalsByType } from '../search/index/counts.js';

export type RequestKind = 'webhook' | 'api' | 'page' | 'asset' | 'health';

const SECONDS = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10];

/** What one server has done since it started, and what the database holds when it is asked. */
export class Metrics {
  private readonly registry = new Registry();
  private readonly requests = new Counter({
    name: 'chronicle_requests_total',
    help: 'Requests that this server has answered.',
    labelNames: ['kind', 'status'],
    registers: [this.registry],
  });
  private readonly durations = new Histogram({
    name: 'chronicle_request_duration_seconds',
    help: 'Time from the headers of a request to the end of its reply.',
    labelNames: ['kind'],
    buckets: SECONDS,
    registers: [this.registry],
  });
  private readonly byType = {
    versions: this.gauge('chronicle_versions', 'Versions in the database.', ['source', 'type']),
    objects: this.gauge('chronicle_objects', 'Objects in the database.', ['source', 'type']),
    bytes: this.gauge('chronicle_snapshot_bytes', 'Size of the snapshots as stored.', ['source', 'type']),
  };
  private readonly queued = this.gauge(
    'chronicle_queued_events',
    'Events that this server has yet to commit.',
  );
  private readonly failed = this.gauge('chronicle_failed_deliveries', 'Failed deliveries kept for replay.');
  private readonly mail = this.gauge(
    'chronicle_waiting_mail',
    'Versions yet to be mailed, once a subscription.',
  );
  private readonly memory = this.gauge('process_resident_memory_bytes', 'Resident memory of this server.');

  constructor(private readonly app: App) {
    this.gauge('process_start_time_seconds', 'When this server started.').set(performance.timeOrigin / 1000);
  }

  get contentType(): string {
    return this.registry.contentType;
  }

  countRequest(kind: RequestKind, status: number, seconds: number): void {
    this.requests.inc({ kind, status });
    this.durations.observe({ kind }, seconds);
  }

  /** In Prometheus's text format. */
  async report(): Promise<string> {
    const { catalog, database, recorder } = this.app;
    this.queued.set(recorder.waiting);
    this.memory.set(process.memoryUsage.rss());
    this.failed.set(await countFailedDeliveries(database.db));
    this.mail.set(await countWaitingMail(database.db));
    const { types } = await catalog.contents();
    const totals = await totalsByType(
      database.db,
      types.map(({ id }) => id),
    );
    for (const measure of ['versions', 'objects', 'bytes'] as const) {
      const gauge = this.byType[measure];
      // Forgets the types that have been deleted.
      gauge.reset();
      for (const { id, source, name } of types)
        gauge.set({ source, type: name }, totals.get(id)?.[measure] ?? 0);
    }
    return this.registry.metrics();
  }

  private gauge(name: string, help: string, labelNames: string[] = []): Gauge {
    return new Gauge({ name, help, labelNames, registers: [this.registry] });
  }
}

const metricsByApp = new WeakMap<App, Metrics>();

/** Kept apart from the app, so that commands that serve nothing never load the library. */
export function metricsOf(app: App): Metrics {
  const metrics = metricsByApp.get(app) ?? new Metrics(app);
  metricsByApp.set(app, metrics);
  return metrics;
}
