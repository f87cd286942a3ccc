import type { TrackedType } from '../../../catalog/catalog.js';
import { describeCounts } from '../../../ingest/sync/sync-table.js';
import type { SyncHealth } from '../../../ingest/sync/syncer.js';
import type { AdminServices } from '../../services.js';

export interface SyncStatus extends SyncHealth {
  /** A sync is running, or has been asked for. */
  isBusy: boolean;
  /** What the present or last sync has found, in words. */
  found: string | undefined;
  /** How many deletes the last sync stopped to ask about. */
  heldBack: number;
}

/** Undefined for a type that cannot sync. */
export async function syncStatus(
  { syncer }: AdminServices,
  type: TrackedType,
): Promise<SyncStatus | undefined> {
  const health = (await syncer.health([type])).get(type.id);
  if (!health) return undefined;
  const { isRunning, request, counts } = health;
  return {
    ...health,
    isBusy: isRunning || Boolean(request),
    found: counts ? describeCounts(counts) : undefined,
    heldBack: counts?.heldBack ?? 0,
  };
}
