import type { JsonValue } from '../json/value.js';
import type { Comparison } from './comparison.js';
import { type FieldPath, fieldPaths, type UniqueField, uniqueField } from './unique-fields.js';

const ID_NAME = /(?:^|[_ -])(?:id|uu?id|guid|sku)$|^(?:code|number|no|ref)$/i;
const CAMEL_CASE_ID_NAME = /[a-z](?:Id|ID|Uu?id|UU?ID|Guid|GUID|Sku|SKU)$/;
/** Unlike `countyId`, these cannot be the id of something else. */
const SURE_ID_NAME = /^(?:unique_?id|guid|sku)$/i;
/** Nobody edits these, so another value is another item even where no value lasts. */
const MACHINE_ID_NAME = /^(?:unique_?id|guid)$/i;
/** Such an id changes with each edit of its item. */
const VERSION_NAME = /version|revision|commit/i;
/** People rewrite these, even where each is one word. */
const PROSE_NAME = /(?:name|title|label|text|value|content|body|caption|description|heading)$/i;
/** A number or a date. `comparable` ends a number with a semicolon. */
const QUANTITY = /^[-+\d.,e]+;?$|^\d{4}-\d\d-\d\d(?:$|[T ])/;

export interface Key {
  field: UniqueField;
  /**
   * What another value means. An `id` makes another item. So does a `code` (one word, such as a slug or an address),
   * unless other fields disagree. `prose` may have been rewritten. A `quantity` may be unique by chance.
   */
  kind: 'id' | 'code' | 'prose' | 'quantity';
  /** Every field that is unique and mostly lasts. An `id` needs no such support. */
  lastingFields: readonly UniqueField[];
}

/**
 * Finds the field that best identifies the items of a list. `changed` are the old items to look for fields in.
 * `overrulesIds` asks for more evidence, since the items have a usual id and none of its values has lasted.
 */
export function findKey(
  before: readonly JsonValue[],
  after: readonly JsonValue[],
  changed: readonly JsonValue[],
  overrulesIds: boolean,
  comparison: Comparison,
): Key | undefined {
  const read = (paths: FieldPath[]): UniqueField[] =>
    paths.flatMap((path) => uniqueField(path, before, after) ?? []);
  const mostlyLasts = ({ lasting }: UniqueField): boolean =>
    lasting >= 2 && lasting * 2 > Math.min(before.length, after.length);
  const idLasts = (field: UniqueField): boolean => (overrulesIds ? mostlyLasts(field) : field.lasting > 0);
  const asId = (field: UniqueField): Key => ({ field, kind: 'id', lastingFields: [] });

  // The usual case needs no look at the other fields.
  const paths = fieldPaths(changed, comparison);
  const isOwnId = (path: FieldPath): boolean => path.length === 1 && namesId(path);
  const ownIds = read(paths.filter(isOwnId));
  const lastingOwnIds = ownIds.filter(idLasts);
  const sureId = lastingOwnIds.find(
    ({ path }) => lastingOwnIds.length === 1 || SURE_ID_NAME.test(path.join()),
  );
  if (sureId) return asId(sureId);

  const machineId = overrulesIds ? undefined : ownIds.find(({ path }) => MACHINE_ID_NAME.test(path.join()));
  if (machineId && lastingOwnIds.length === 0) return asId(machineId);

  const fields = [...ownIds, ...read(paths.filter((path) => !isOwnId(path)))];
  const lastingFields = fields.filter(mostlyLasts);
  const labels = lastingFields.filter((field) => kindOf(field) !== 'quantity');
  // An id below an item's own label is that of something else, such as its author or its image.
  const depth = Math.min(...labels.map(({ path }) => path.length));
  const ids = fields.filter(({ path }) => namesId(path) && path.length <= depth);
  const lastingIds = ids.filter(idLasts);
  const id = mostSupported(lastingIds, [...new Set([...lastingIds, ...labels])]);
  if (id) return asId(id);

  // No id can last where every item is replaced, but then most other fields lose all their values too.
  const lost = fields.filter(({ lasting }) => lasting === 0).length;
  const allReplaced = !overrulesIds && labels.length === 0 && lost > 3 && lost * 2 > fields.length;
  if (allReplaced && ids[0]) return asId(ids[0]);

  const field = mostSupported(labels, labels) ?? mostSupported(lastingFields, lastingFields);
  return field && { field, kind: kindOf(field), lastingFields };
}

/** Above zero if more than a third of some fields agree that two items are one. An edit can change the rest. */
export function support(agreeing: number, fields: number): number {
  return 3 * agreeing - fields;
}

function namesId(path: FieldPath): boolean {
  const name = path.at(-1) as string;
  return (ID_NAME.test(name) || CAMEL_CASE_ID_NAME.test(name)) && !VERSION_NAME.test(name);
}

function kindOf({ path, before, after }: UniqueField): Key['kind'] {
  const all = (test: (value: string) => boolean): boolean =>
    [before, after].every((values) => values.every((value) => value === undefined || test(value)));
  if (namesId(path)) return 'code';
  if (all((value) => QUANTITY.test(value))) return 'quantity';
  return !PROSE_NAME.test(path.at(-1) as string) && all((value) => !/\s/.test(value)) ? 'code' : 'prose';
}

/** The candidate whose pairs of items the voters agree with most. A value that passes to another item loses. */
function mostSupported(
  candidates: readonly UniqueField[],
  voters: readonly UniqueField[],
): UniqueField | undefined {
  if (candidates.length < 2) return candidates[0];
  const scored = candidates.map((field) => ({ field, score: 0, prose: Number(kindOf(field) === 'prose') }));
  const votes = new Map<number | undefined, number>();
  for (const old of candidates[0]?.partners.keys() ?? []) {
    votes.clear();
    for (const { partners } of voters) votes.set(partners[old], (votes.get(partners[old]) ?? 0) + 1);
    for (const entry of scored) {
      const partner = entry.field.partners[old];
      if (partner !== undefined) entry.score += support(votes.get(partner) as number, voters.length);
    }
  }
  scored.sort((a, b) => b.score - a.score || b.field.lasting - a.field.lasting || a.prose - b.prose);
  return scored[0]?.field;
}
