import type { Scope } from '../../access/scope.js';
import { ACTIONS } from '../../history/tables/position.js';
import { childPointer } from '../../json/pointer.js';
import { invalid, notFound } from '../../lib/refusal.js';
import type { SearchQuery } from '../../search/query.js';
import { changeQueries, readLabel, readValue } from '../search-terms.js';
import type { Format } from './format.js';
import { field } from './forms.js';
import { type Problems, readPageDate } from './page-input.js';

const FILTERS = [
  'source',
  'type',
  'object_id',
  'action',
  'changed_by',
  'label',
  'since',
  'until',
  'path',
  'before',
  'after',
] as const;

/** A space at either end may be part of these. */
const EXACT: readonly string[] = ['source', 'type', 'object_id', 'changed_by'];

/** The feed's filters as they were typed. They have the names of the API's parameters. */
export type Filters = Record<(typeof FILTERS)[number], string>;

export function filtersOf(query: unknown): Filters {
  return Object.fromEntries(
    FILTERS.map((name) => [name, EXACT.includes(name) ? field(query, name) : field(query, name).trim()]),
  ) as Filters;
}

/** The search that filters ask for, unless something is wrong with them. */
export async function searchOfFilters(
  scope: Scope,
  filters: Filters,
  format: Format,
  problems: Problems,
): Promise<SearchQuery | undefined> {
  const given = <Value>(text: string, read: (text: string) => Value): Promise<Value | undefined> =>
    problems.try(() => (text === '' ? undefined : read(text)));
  const { source, type: name } = filters;
  const types = (await scope.contents(0)).types.filter(
    (type) => type.source === (source || type.source) && type.name === (name || type.name),
  );
  await given(source, (text) => scope.source(text));
  await given(name, () => {
    if (types.length === 0)
      throw notFound(`There is no type "${name}"${source && ` in the source "${source}"`}.`);
  });

  const [before, after] = [await given(filters.before, readValue), await given(filters.after, readValue)];
  const query: SearchQuery = {
    types,
    objectId: filters.object_id || undefined,
    changedBy: filters.changed_by || undefined,
    action: await given(filters.action, readAction),
    tags: await given(filters.label, (text) => [readLabel(text.replace(/^([^:]*): /, '$1:'))]),
    since: await given(filters.since, (text) => readPageDate(text, 'The first date', format, 'start')),
    until: await given(filters.until, (text) => readPageDate(text, 'The last date', format, 'end')),
    changes: await problems.try(() =>
      changeQueries(patternOf(filters.path), before, after)?.map((each) => ({ ...each, orAsText: true })),
    ),
  };
  await problems.try(() => {
    if ((query.since ?? Number.NEGATIVE_INFINITY) > (query.until ?? Number.POSITIVE_INFINITY))
      throw invalid('The first date is after the last.');
  });
  return problems.reasons.length === 0 ? query : undefined;
}

function readAction(text: string): SearchQuery['action'] {
  const action = ACTIONS.find((each) => each === text.toLowerCase());
  if (!action) throw invalid(`The action must be create, update or delete, not "${text}".`);
  return action;
}

/** A bare name, such as `price`, means that field at any depth. */
function patternOf(text: string): string | undefined {
  if (text === '') return undefined;
  return text.startsWith('/') ? text : childPointer('/**', text);
}
