/** Stands in a list of `missing` pointers for every top-level field that the content lacks. */
export const OTHER_FIELDS = '';

/**
 * What a version's event told of its object, and what followed from that. It is empty for the usual event, which
 * brings the whole object and nothing more.
 */
export type Coverage = {
  /** The event was partial, and had only these top-level fields. */
  fields?: string[];
  /** Pointers to values that the event did not know. */
  unknown?: string[];
  /** The event brought the state before it: all of it, or these top-level fields. */
  previous?: true | string[];
  /** Pointers to values that no event has told so far. The content lacks them, but the object may not. */
  missing?: string[];
  /** The version's changes are measured against a state in `BEFORES`, and not against its prior version. */
  hasBefore?: true;
  /** That state visibly differs from the prior version, so a change was missed. */
  gap?: true;
};
