import { fromJsonBytes, toBytes, toJsonBytes, toText } from '../../db/bytes.js';
import type { Db } from '../../db/database.js';
import { counted } from '../../lib/text.js';

export const SYNCS = 'chronicle_syncs';

/** What a sync has found so far. */
export type SyncCounts = {
  /** Objects in the sender's listing. */
  read: number;
  added: number;
  changed: number;
  deleted: number;
  pastVersions: number;
  /** Objects that could not be recorded, as when they fail a schema. */
  refused: number;
  /** Objects that the listing lacks, and that were not deleted since they are most of the type. */
  heldBack: number;
};

export const NOTHING: SyncCounts = {
  read: 0,
  added: 0,
  changed: 0,
  deleted: 0,
  pastVersions: 0,
  refused: 0,
  heldBack: 0,
};

/** Such as "12 objects read: 1 new, 2 changed". */
export function describeCounts({ read, added, changed, deleted, pastVersions }: SyncCounts): string {
  const found = Object.entries({ new: added, changed, deleted })
    .filter(([, count]) => count > 0)
    .map(([word, count]) => `${count.toLocaleString('en-US')} ${word}`)
    .concat(pastVersions > 0 ? counted(pastVersions, 'past version') : []);
  return `${counted(read, 'object')} read: ${found.join(', ') || 'nothing new'}`;
}

export type SyncRequest = {
  history: boolean;
  /** How many deletes are accepted, even if they are most of the type. */
  allowedDeletes: number;
  /** A server has begun it. It stays until a sync is complete, so that a retry brings the past versions too. */
  isBegun?: boolean;
};

/** A type's present or last sync. Times are null until there has been one. */
export interface SyncState {
  /** What an admin has asked for. */
  request: SyncRequest | null;
  startedAt: number | null;
  progressAt: number | null;
  finishedAt: number | null;
  /** When a sync last read its whole listing. */
  completedAt: number | null;
  counts: SyncCounts | null;
  error: string | null;
}

export async function syncStates(db: Db): Promise<Map<number, SyncState>> {
  const rows = await db(SYNCS);
  return new Map(
    rows.map((row) => [
      row.type_id,
      {
        request: row.request && fromJsonBytes<SyncRequest>(row.request),
        startedAt: row.started_at,
        progressAt: row.progress_at,
        finishedAt: row.finished_at,
        completedAt: row.completed_at,
        counts: row.counts && fromJsonBytes<SyncCounts>(row.counts),
        error: toText(row.error),
      },
    ]),
  );
}

/** Saves the parts that are given. */
export async function saveSyncState(db: Db, typeId: number, state: Partial<SyncState>): Promise<void> {
  const cells = {
    request: state.request && toJsonBytes(state.request),
    started_at: state.startedAt,
    progress_at: state.progressAt,
    finished_at: state.finishedAt,
    completed_at: state.completedAt,
    counts: state.counts && toJsonBytes(state.counts),
    error: state.error === undefined ? undefined : toBytes(state.error),
  };
  const given = Object.fromEntries(Object.entries(cells).filter(([, cell]) => cell !== undefined));
  await db(SYNCS)
    .insert({ type_id: typeId, ...given })
    .onConflict('type_id')
    .merge(given);
}
