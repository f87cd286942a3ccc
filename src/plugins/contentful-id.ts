import { joinId } from './fields.js';

/** Ids are unique only within a kind, so assets and content types get a prefix. */
export const ID_PREFIXES = new Map([
  ['entry', []],
  ['asset', ['asset']],
  ['contenttype', ['content_type']],
]);

export function contentfulId(kind: string, id: string, environment: string | undefined): string {
  const sandbox = environment && environment !== 'master' ? [environment] : [];
  return joinId([...(ID_PREFIXES.get(kind) ?? []), id, ...sandbox]);
}
