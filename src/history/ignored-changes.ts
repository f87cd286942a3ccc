import type { TrackedType } from '../catalog/catalog.js';
import type { Change, Compared } from '../diff/change.js';

/** Whether a type hides a change until it is asked for. */
export function isIgnored(type: TrackedType, change: Change, compared: Compared): boolean {
  return type.ignore.covers(change.path) || isIgnoredByPlugin(type, change, compared);
}

/** The part of `isIgnored` that no pattern describes. */
export function isIgnoredByPlugin(
  { options, plugin }: TrackedType,
  change: Change,
  compared: Compared,
): boolean {
  return !options.ignore && plugin?.ignores?.(change, compared) === true;
}

export function visibleChanges(compared: Compared, type: TrackedType): Change[] {
  return compared.changes.filter((change) => !isIgnored(type, change, compared));
}
