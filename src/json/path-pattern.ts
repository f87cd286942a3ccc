import { invalid } from '../lib/refusal.js';
import { isPointer, segmentsOf, toPointer } from './pointer.js';
import { isContainer, type JsonValue, mapChildren } from './value.js';

/** What is left of each pattern after some segments of a path. An empty rest is a match. */
type Rests = readonly (readonly string[])[];

/**
 * A set of path patterns: JSON Pointers with `*` for one segment and `**` for any number.
 * A pattern covers the paths that it matches and everything below them.
 */
export class PathPatterns {
  readonly patterns: readonly string[];
  private readonly start: Rests;

  constructor(patterns: readonly string[], subject = 'The path pattern') {
    for (const pattern of patterns) {
      if (!isPointer(pattern)) {
        throw invalid(
          `${subject} "${pattern}" is not a JSON Pointer. Write it like /attributes/price or /**/price, ` +
            'with ~1 for a slash and ~0 for a tilde inside a key.',
        );
      }
    }
    this.patterns = patterns;
    this.start = withSkips(patterns.map(segmentsOf));
  }

  /** Reads a list with commas or line breaks between the patterns. A comma not followed by `/` is part of a key. */
  static parse(list: string, subject?: string): PathPatterns {
    const patterns = list.split(/[\r\n]+|,(?=\s*(?:\/|$))/).map((pattern) => pattern.trim());
    return new PathPatterns(patterns.filter(Boolean), subject);
  }

  get isEmpty(): boolean {
    return this.patterns.length === 0;
  }

  covers(pointer: string): boolean {
    let rests = this.start;
    for (const segment of segmentsOf(pointer)) {
      if (rests.length === 0 || isMatch(rests)) break;
      rests = step(rests, segment);
    }
    return isMatch(rests);
  }

  /** The same patterns, matching at any depth. */
  anywhere(): PathPatterns {
    return new PathPatterns(this.patterns.map((pattern) => `/**${pattern}`));
  }

  /** A copy of a value in which each match has been passed through `replace`. */
  replaceIn(root: JsonValue, replace: (value: JsonValue) => JsonValue): JsonValue {
    const visit = (value: JsonValue, rests: Rests): JsonValue => {
      if (isMatch(rests)) return replace(value);
      if (rests.length === 0 || !isContainer(value)) return value;
      return mapChildren(value, (child, segment) => visit(child, step(rests, segment)));
    };
    return visit(root, this.start);
  }
}

/** The part of a pattern before its first wildcard. Every path that it covers starts with this. */
export function literalPrefix(pattern: string): string {
  const segments = segmentsOf(pattern);
  const wildcard = segments.findIndex((segment) => segment === '*' || segment === '**');
  return wildcard === -1 ? pattern : toPointer(segments.slice(0, wildcard));
}

function isMatch(rests: Rests): boolean {
  return rests.some((rest) => rest.length === 0);
}

function step(rests: Rests, segment: string): Rests {
  return withSkips(
    rests.flatMap((rest) => {
      if (rest[0] === '**') return [rest];
      return rest[0] === '*' || rest[0] === segment ? [rest.slice(1)] : [];
    }),
  );
}

/** Lets each leading `**` match nothing. Equal rests are kept once, so that the set cannot grow with the path. */
function withSkips(rests: Rests): Rests {
  const distinct = new Map<string, readonly string[]>();
  for (let rest of rests) {
    distinct.set(toPointer(rest), rest);
    while (rest[0] === '**') {
      rest = rest.slice(1);
      distinct.set(toPointer(rest), rest);
    }
  }
  return [...distinct.values()];
}
