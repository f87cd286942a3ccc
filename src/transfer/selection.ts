/** What a line is about: a type, a whole source, or no source in particular. */
export interface Subject {
  kind: string;
  source?: string | null;
  type?: string | null;
}

/**
 * What `--in` lets through: a source, one type, or everything. Names may hold slashes, so `source/type` is
 * never split.
 */
export class Selection {
  /** Whether `takes` has seen the named source or type. */
  matched: boolean;

  constructor(readonly name: string | undefined) {
    this.matched = name === undefined;
  }

  takes({ source, type }: Subject): boolean {
    const { name } = this;
    if (name === undefined || typeof source !== 'string') return true;
    const isNamed = name === source || (typeof type === 'string' && name === `${source}/${type}`);
    this.matched ||= isNamed;
    // A selected type needs the lines about its source too.
    return isNamed || (typeof type !== 'string' && name.startsWith(`${source}/`));
  }
}
