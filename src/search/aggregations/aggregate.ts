import type { Db } from '../../db/database.js';
import { invalid } from '../../lib/refusal.js';
import type { IndexFilter } from '../conditions.js';
import { type Grouping, MAX_BUCKETS } from './groupings.js';

export interface Aggregation {
  name: string;
  grouping: Grouping;
  /** These run once for each bucket. */
  nested: readonly Aggregation[];
}

/** Ichno uses one shape both for an aggregation's result (`key` is null) and for its buckets (`results` is null). */
export interface AggregationResult {
  key: string | null;
  label?: string | undefined;
  count: number;
  results: AggregationResult[] | null;
  aggregations: Record<string, AggregationResult> | null;
}

const MAX_RUNS = 1000;
const MAX_SECONDS = 10;

const REMEDY = 'Narrow the query, or ask for a longer interval or a smaller size.';

/** The aggregations of one request, which share its limits. */
export class Aggregator {
  private buckets = 0;
  private nestedRuns = 0;
  private readonly deadline = performance.now() + MAX_SECONDS * 1000;

  constructor(private readonly db: Db) {}

  async run(
    aggregations: readonly Aggregation[],
    filter: IndexFilter,
  ): Promise<Record<string, AggregationResult>> {
    const results: [string, AggregationResult][] = [];
    for (const aggregation of aggregations)
      results.push([aggregation.name, await this.runOne(aggregation, filter)]);
    return Object.fromEntries(results);
  }

  private async runOne(
    { name, grouping, nested }: Aggregation,
    filter: IndexFilter,
  ): Promise<AggregationResult> {
    const over = (limit: string): Error =>
      invalid(`The aggregation "${name}" goes over the limit of ${limit}. ${REMEDY}`);
    if (performance.now() > this.deadline) throw over(`${MAX_SECONDS} seconds`);
    const buckets = await grouping(this.db, filter);
    this.buckets += buckets.length;
    this.nestedRuns += buckets.length * nested.length;
    if (this.buckets > MAX_BUCKETS) throw over(`${MAX_BUCKETS} buckets`);
    if (this.nestedRuns > MAX_RUNS) throw over(`${MAX_RUNS} nested results`);

    const results: AggregationResult[] = [];
    for (const { key, label, count, narrow } of buckets) {
      const aggregations = nested.length > 0 ? await this.run(nested, await narrow()) : null;
      results.push({ key, label, count, results: null, aggregations });
    }
    return {
      key: null,
      count: results.reduce((sum, { count }) => sum + count, 0),
      results,
      aggregations: null,
    };
  }
}
