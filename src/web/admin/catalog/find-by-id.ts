import type { TrackedType } from '../../../catalog/catalog.js';
import type { Source } from '../../../catalog/catalog-tables.js';
import { notFound } from '../../../lib/refusal.js';
import type { AdminServices } from '../../services.js';

// Both bypass the cache: a form filled from stale data could undo what another server has just saved.

export async function sourceWithId(services: AdminServices, id: string): Promise<Source> {
  const source = (await services.catalog.contents(0)).sources.find((each) => String(each.id) === id);
  if (!source) throw notFound('There is no such source. It may have been deleted.');
  return source;
}

export async function typeWithId(services: AdminServices, id: string): Promise<TrackedType> {
  const type = (await services.catalog.contents(0)).types.find((each) => String(each.id) === id);
  if (!type) throw notFound('There is no such type. It may have been deleted.');
  return type;
}
