import type { Change, Compared } from '../diff/change.js';
import { childPointer, segmentsOf, toPointer } from '../json/pointer.js';
import { dig, isNumber, isObject, type JsonObject, type JsonValue } from '../json/value.js';

// Strapi sends no schema, so its own rows are told from the content of a JSON field by their shape and their place.

const ROW_FIELDS = ['id', 'createdAt', 'updatedAt', 'publishedAt'];

/** Whether a change is a renumbered row, or an edit of a related entry, which has a history of its own. */
export function isBookkeeping(change: Change, compared: Compared): boolean {
  const entry = change.kind === 'removed' ? compared.before : compared.data;
  const path = segmentsOf(change.path);
  if (!isObject(entry) || path[0] === undefined) return false;
  // In Strapi 5, a draft never has this date. In Strapi 4 it is what a publish changes.
  if (change.path === '/publishedAt') return 'documentId' in entry;
  if (!populatedFields(entry).includes(path[0])) return false;
  if (change.kind === 'changed' && isCount(change.before) !== isCount(change.after)) return true;

  for (let depth = 1; depth < path.length; depth++) {
    const holder = dig(entry, ...path.slice(0, depth));
    if (Array.isArray(holder)) continue;
    if (!isRow(holder)) return false;
    const field = path[depth] as string;
    if (isEntry(holder)) {
      const identity = 'documentId' in holder ? 'documentId' : 'id';
      const isReplaced = changedPaths(compared).has(toPointer([...path.slice(0, depth), identity]));
      return !isReplaced || (field !== identity && ROW_FIELDS.includes(field));
    }
    if (field === 'id') return true;
  }
  return false;
}

/** The relations that were sent as `{count}`, as Strapi 4 may in any event, and Strapi 5 in a delete. */
export function countedRelations(entry: JsonObject): string[] {
  return pointersTo(entry, isCount);
}

/** The relations of a published copy that may lack an entry, since the copy links to published entries only. */
export function publishedRelations(entry: JsonObject): string[] {
  return pointersTo(entry, (value) => value === null || (Array.isArray(value) && value.every(isEntry)));
}

/** Pointers to the values that match, among an entry's populated fields and the fields of its components. */
function pointersTo(entry: JsonObject, matches: (value: JsonValue) => boolean): string[] {
  const visit = (value: JsonValue, pointer: string): string[] => {
    if (matches(value)) return [pointer];
    const isComponent = isRow(value) && !isEntry(value);
    if (!isComponent && !(Array.isArray(value) && value.every(isRow))) return [];
    return Object.entries(value).flatMap(([key, child]) => visit(child, childPointer(pointer, key)));
  };
  return populatedFields(entry).flatMap((field) => visit(entry[field] as JsonValue, toPointer([field])));
}

/** The fields that may hold components or relations. Strapi puts them after the entry's columns, such as JSON fields. */
function populatedFields(entry: JsonObject): string[] {
  const fields = Object.keys(entry);
  return fields.slice(fields.indexOf('createdAt') + 1);
}

/** A component, a related entry or a file. Each begins with its row's number. */
function isRow(value: JsonValue | undefined): value is JsonObject {
  return isObject(value) && isNumber(value.id) && ('__component' in value || Object.keys(value)[0] === 'id');
}

/** A related entry or file. Components have no dates. */
function isEntry(value: JsonValue): boolean {
  return isRow(value) && ('documentId' in value || ('createdAt' in value && 'updatedAt' in value));
}

function isCount(value: JsonValue): boolean {
  return isObject(value) && isNumber(value.count) && Object.keys(value).length === 1;
}

const pathsByChanges = new WeakMap<readonly Change[], Set<string>>();

/** Kept for each list of changes, since every change in it may ask. */
function changedPaths({ changes }: Compared): Set<string> {
  const paths = pathsByChanges.get(changes) ?? new Set(changes.map(({ path }) => path));
  pathsByChanges.set(changes, paths);
  return paths;
}
