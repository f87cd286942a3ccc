import type { TrackedType } from '../../../catalog/catalog.js';
import type { Totals } from '../../../search/index/counts.js';
import type { AdminServices } from '../../services.js';

/** A type with the figures that the admin pages show for it. */
export interface TypeRow extends Totals {
  type: TrackedType;
  /** When a delivery was last accepted. */
  lastAt: number | undefined;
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

export function sumTotals(rows: readonly Totals[]): Totals {
  const sum = (name: keyof Totals): number => rows.reduce((total, row) => total + row[name], 0);
  return { objects: sum('objects'), versions: sum('versions'), bytes: sum('bytes') };
}
