/** What a line is about: a type, a whole source, or no source in particular. */
export interface Subject {
  kind: string;
  source?: string | null;
  type?: string | null;
}

/** What `--in` lets through: a source, one type, or everything. Names may hold slashes, so the whole is matched. */
export class Selection {
  /** Something of that name has been seen. */
  matched: boolean;

  constructor(readonly name: string | undefined) {
    this.matched = name === undefined;
  }

  takes({ source, type }: Subject): boolean {
    const { name } = this;
    if (name === undefined || typeof source !== 'string') return true;
    const isNamed = name === source || (typeof type === 'string' && name === `${source}/${type}`);
    this.matched ||= isNamed;
    return isNamed || (typeof type !== 'string' && name.startsWith(`${source}/`));
  }
}
