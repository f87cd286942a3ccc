import type { Request } from 'express';
import type { TrackedType } from '../../../catalog/catalog.js';
import type { Source } from '../../../catalog/catalog-tables.js';
import { invalid, notFound } from '../../../lib/refusal.js';
import type { Totals } from '../../../search/index/counts.js';
import { field } from '../../pages/forms.js';
import type { AdminServices } from '../../services.js';

export interface TypeRow extends Totals {
  type: TrackedType;
  /** When a delivery was last accepted. */
  lastAt: number | undefined;
}

// These read the catalog afresh: a form filled from a cached one could undo what another server has just saved.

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

export async function typeRows(
  { requestCounts, search }: AdminServices,
  types: readonly TrackedType[],
): Promise<TypeRow[]> {
  const totals = await search.totals(types);
  const accepted = (await requestCounts.list()).filter(({ outcome }) => outcome === 'accepted');
  return types.map((type) => ({
    type,
    ...(totals.get(type.id) as Totals),
    lastAt: accepted.find(({ typeId }) => typeId === type.id)?.lastAt,
  }));
}

export function sumOf(rows: readonly Totals[]): Totals {
  const sum = (name: keyof Totals): number => rows.reduce((total, row) => total + row[name], 0);
  return { objects: sum('objects'), versions: sum('versions'), bytes: sum('bytes') };
}

/** Deleting what holds history takes its name. */
export function checkConfirmation(request: Request, name: string, { versions }: Totals): void {
  if (versions > 0 && field(request.body, 'name').trim().normalize() !== name.trim().normalize())
    throw invalid(`Nothing was deleted. To confirm, type the name exactly: ${name}`);
}

/** A form's name and description. Stray spaces are dropped, unless the name has always had them. */
export function namingOf(body: unknown, current?: { name: string }): { name: string; description: string } {
  const name = field(body, 'name');
  return { name: name === current?.name ? name : name.trim(), description: lines(body, 'description') };
}

/** A field whose line breaks the browser has turned into CRLF. */
export function lines(body: unknown, name: string): string {
  return field(body, name).replaceAll('\r\n', '\n');
}
