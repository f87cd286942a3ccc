import type { App } from '../../app/open-app.js';
import { addRequestCount, type RequestCount, type RequestOutcome } from '../../ingest/request-counts.js';

const SAVE_EVERY = 5000;

/** Counts requests in memory and saves the sums now and then, so that no flood of them becomes a flood of writes. */
export class RequestCounter {
  private unsaved = new Map<string, RequestCount>();
  private savedAt = Number.NEGATIVE_INFINITY;

  constructor(private readonly app: App) {}

  count(typeId: number, outcome: RequestOutcome, at: number): void {
    if (this.unsaved.size === 0)
      setTimeout(() => this.save(), Math.max(0, this.savedAt + SAVE_EVERY - performance.now())).unref();
    const name = `${typeId} ${outcome}`;
    this.unsaved.set(name, { typeId, outcome, total: (this.unsaved.get(name)?.total ?? 0) + 1, lastAt: at });
  }

  private save(): void {
    // In one order on every server, so that two cannot deadlock.
    const counts = [...this.unsaved].sort(([a], [b]) => (a < b ? -1 : 1));
    this.unsaved = new Map();
    this.savedAt = performance.now();
    this.app.database
      .write(async (db) => {
        for (const [, count] of counts) await addRequestCount(db, count);
      })
      .catch((err) => this.app.log.debug({ err }, 'Some requests were not counted.'));
  }
}
