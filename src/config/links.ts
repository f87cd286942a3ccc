import type { Settings } from './settings.js';

export type Query = Readonly<Record<string, string | number | undefined>>;

interface TypeName {
  source: string;
  name: string;
}

/**
 * Builds links to pages, as paths from the root of the host. `absolute` turns a link into a full URL, for mail or
 * a terminal.
 */
export class Links {
  constructor(private readonly settings: Settings) {}

  /** `path` is already encoded. */
  to(path: string, query: Query = {}): string {
    const search = queryString(query);
    return `${this.settings.basePath}${path}${search === '?' ? '' : search}`;
  }

  absolute(link: string): string {
    return new URL(this.settings.baseUrl).origin + link;
  }

  source(name: string): string {
    return this.to(pathOf(name));
  }

  type(type: TypeName, query?: Query): string {
    return this.to(pathOf(type.source, type.name), query);
  }

  object(type: TypeName, objectId: string, query?: Query): string {
    return this.to(pathOf(type.source, type.name, objectId), query);
  }

  /** The permanent link to a version. */
  version(type: TypeName, objectId: string, number: number): string {
    return this.object(type, objectId, { version: number });
  }

  webhook(type: TypeName): string {
    return this.absolute(this.to(pathOf('webhook', type.source, type.name)));
  }
}

function pathOf(...segments: string[]): string {
  return segments.map((segment) => `/${encodeURIComponent(segment)}`).join('');
}

/** A query string, with its question mark. Parameters that are undefined or empty are left out. */
export function queryString(query: Query = {}): string {
  const given = Object.entries(query).filter(([, value]) => value !== undefined && value !== '');
  return `?${new URLSearchParams(given.map(([name, value]): [string, string] => [name, String(value)]))}`;
}
