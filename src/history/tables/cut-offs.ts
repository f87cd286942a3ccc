import { fromJsonBytes, toJsonBytes } from '../../db/bytes.js';
import type { ObjectRow } from './objects.js';

// An object has two kinds of cut-off. Events dated before its horizon are ignored, and events dated before a path's
// erasure have that path masked.

/** A path pattern that was erased from an object's versions up to some date. */
export interface ErasedPath {
  pattern: string;
  before: number;
  /** When it was erased. Of the versions received by then, some may be dated after `before`. */
  at: number;
}

/**
 * The later of two cut-offs. None lies after the moment when it is set, or one event with a wrong date would make
 * its object drop every event until that date.
 */
export function raisedCutOff(current: number | null | undefined, wanted: number): number {
  const allowed = Math.min(wanted, Date.now());
  return Math.max(current ?? allowed, allowed);
}

export function erasedPathsOf({ erased_paths }: Pick<ObjectRow, 'erased_paths'>): ErasedPath[] {
  return erased_paths ? fromJsonBytes(erased_paths) : [];
}

/** An object's `erased_paths` with some more. */
export function withErasedPaths(row: ObjectRow, added: readonly ErasedPath[]): Buffer | null {
  const paths = new Map(erasedPathsOf(row).map((path) => [path.pattern, path]));
  for (const { pattern, before, at } of added) {
    const known = paths.get(pattern);
    paths.set(pattern, {
      pattern,
      before: raisedCutOff(known?.before, before),
      at: raisedCutOff(known?.at, at),
    });
  }
  return paths.size === 0 ? null : toJsonBytes([...paths.values()].map((path) => ({ ...path })));
}
