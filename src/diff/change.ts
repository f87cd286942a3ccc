import type { JsonValue } from '../json/value.js';

/**
 * One difference between two values. A removal's `path` and a move's `from` point into the old value;
 * every other path points into the new one.
 */
export type Change =
  | { kind: 'added'; path: string; after: JsonValue }
  | { kind: 'removed'; path: string; before: JsonValue }
  | { kind: 'changed'; path: string; before: JsonValue; after: JsonValue }
  | { kind: 'moved'; path: string; from: string };

export interface Diff {
  /** In the reading order of the new value. */
  changes: Change[];
  /** Some values were not compared closely, to save time. The changes are correct, but may not be the fewest. */
  coarse: boolean;
}

/** Two values, and the changes between them. Undefined stands for no content. */
export interface Compared {
  before: JsonValue | undefined;
  data: JsonValue | undefined;
  changes: readonly Change[];
}
