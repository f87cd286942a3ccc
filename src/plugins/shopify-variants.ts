import type { Change, Compared } from '../diff/change.js';
import { segmentsOf } from '../json/pointer.js';
import { dig, type JsonValue, textOf } from '../json/value.js';

/**
 * A product describes its first 100 variants in `variants`, and lists them all in `variant_gids`, the last edited
 * first. This hides the changes to either list that repeat the other, or that nobody made.
 */
export function isVariantBookkeeping(change: Change, { before, data }: Compared): boolean {
  const [list, index, field] = segmentsOf(change.path);
  if (list !== 'variants' && list !== 'variant_gids') return false;
  if (index === undefined || change.kind === 'moved') return list === 'variant_gids';

  const [side, otherSide] = change.kind === 'removed' ? [before, data] : [data, before];
  const gid = gidOf(dig(side, list, index));
  // For a variant beyond the first 100, the date is the only sign of an edit.
  if (field !== undefined) return list === 'variant_gids' && has(side, 'variants', gid);
  // A variant that enters or leaves the first 100 is neither new nor gone.
  if (list === 'variants') return has(otherSide, 'variant_gids', gid) && has(side, 'variant_gids', gid);
  return has(side, 'variants', gid) && !has(otherSide, 'variants', gid);
}

/** Each list is read once, however many of its items changed. */
const gidsByList = new WeakMap<JsonValue[], Set<string | undefined>>();

function has(product: JsonValue | undefined, list: string, gid: string | undefined): boolean {
  const items = dig(product, list);
  if (!Array.isArray(items) || gid === undefined) return false;
  const gids = gidsByList.get(items) ?? new Set(items.map(gidOf));
  gidsByList.set(items, gids);
  return gids.has(gid);
}

function gidOf(variant: JsonValue | undefined): string | undefined {
  return textOf(dig(variant, 'admin_graphql_api_id'));
}
