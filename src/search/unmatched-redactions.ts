import type { TrackedType } from '../catalog/catalog.js';
import type { Db } from '../db/database.js';
import { PathPatterns } from '../json/path-pattern.js';
import { MAX_INDEXED_PATHS } from './index/entries.js';
import { listTerms } from './index/terms.js';

/**
 * The index leaves out some paths of a huge version, which has two entries a path at most. A type with fewer paths
 * than this has no such version.
 */
const MAX_PATHS = MAX_INDEXED_PATHS / 2;

export interface UnmatchedRedactions {
  patterns: string[];
  /** False if the type has too many paths to check them all. */
  certain: boolean;
}

/** The `redact` patterns that match no path in a type's index. A type without content has none. */
export async function unmatchedRedactions(db: Db, type: TrackedType): Promise<UnmatchedRedactions> {
  const paths = type.redact.isEmpty ? [] : await listTerms(db, [type.id], 'path', { limit: MAX_PATHS });
  if (paths.length === 0) return { patterns: [], certain: true };
  const patterns = type.redact.patterns.filter((pattern) => {
    const alone = new PathPatterns([pattern]);
    return !paths.some(({ name }) => alone.coversInAnyCase(name));
  });
  return { patterns, certain: paths.length < MAX_PATHS };
}
