import type { Database, Db } from '../db/database.js';
import { type FoundVersion, loadFoundVersions } from '../history/read/content.js';
import { type Aggregation, type AggregationResult, Aggregator } from './aggregations/aggregate.js';
import type { VersionFilter } from './conditions.js';
import { countMatches } from './match-counts.js';
import { newestMatches } from './matches.js';
import { compileQuery, type SearchQuery } from './query.js';

export interface QueryOptions {
  start: number;
  length: number;
  aggregations: readonly Aggregation[];
}

export interface QueryResult {
  total: number;
  /** Newest first. A page of large values may end early. */
  found: FoundVersion[];
  aggregations: Record<string, AggregationResult>;
}

type Listing = Omit<QueryResult, 'aggregations'> & { filter: VersionFilter };

/** Counts, lists and aggregates the versions that match a search. */
export async function queryVersions(
  database: Database,
  query: Omit<SearchQuery, 'objectId' | 'action'>,
  { start, length, aggregations }: QueryOptions,
): Promise<QueryResult> {
  const list = async (db: Db): Promise<Listing> => {
    const filter = await compileQuery(db, query);
    const total = await countMatches(db, filter);
    const hits =
      length > 0 && start < total ? await newestMatches(db, filter, Math.min(start + length, total)) : [];
    const ids = hits.slice(start).map((hit) => hit.id);
    return { filter, total, found: await loadFoundVersions(db, query.types, ids) };
  };
  const aggregate = async (db: Db, { filter, ...page }: Listing): Promise<QueryResult> => ({
    ...page,
    aggregations: await new Aggregator(db).run(aggregations, filter),
  });
  // A transaction around the aggregations would keep SQLite's one connection from deliveries.
  if (database.target.engine === 'sqlite') return aggregate(database.db, await database.read(list));
  return database.read(async (db) => aggregate(db, await list(db)));
}
