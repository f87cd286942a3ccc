import type { Change, Compared } from '../diff/change.js';
import { equal } from '../json/canonical.js';
import { segmentsOf } from '../json/pointer.js';
import { dig } from '../json/value.js';

/**
 * Whether a change lies inside a copy of another object, such as a label in an issue. Renaming the label is an edit
 * of that, and not of the issue. `fields` are the top-level fields that hold one copy or a list of them.
 */
export function isEditOfCopy(
  { kind, path }: Change,
  { before, data }: Compared,
  fields: readonly string[],
): boolean {
  const [name = '', ...rest] = segmentsOf(path);
  if (!fields.includes(name)) return false;
  const [side, otherSide] = kind === 'removed' ? [before, data] : [data, before];
  const others = dig(otherSide, name);
  const place = Array.isArray(others) ? rest.slice(0, 1) : [];
  const id = dig(side, name, ...place, 'id');
  return (
    rest.length > place.length &&
    id !== undefined &&
    (Array.isArray(others) ? others : [others]).some((other) => equal(dig(other, 'id'), id))
  );
}
