import type { Logger } from 'pino';
import { type Catalog, fullName, type TrackedType } from '../../catalog/catalog.js';
import type { Database } from '../../db/database.js';
import type { Job } from '../../db/jobs.js';
import { withLease } from '../../db/leases.js';
import { reindexObjects } from './objects.js';
import { REINDEXING } from './reindex.js';
import {
  deleteIndexState,
  type IndexState,
  indexStates,
  NEW_TYPE,
  saveIndexState,
  signatureOf,
} from './state.js';

interface Needs {
  database: Database;
  catalog: Catalog;
  log: Logger;
}

/** A run stops after this long and the next goes on, so that `chronicle reindex` can take the lease between them. */
const RUN_MS = 20_000;
const LEASE_MS = 10_000;

/** Reindexes the types that were indexed by an earlier release, or with other `array_keys`. */
export function reindexJob(needs: Needs): Job {
  return { name: 'reindex stale types', every: 5000, run: (signal) => run(needs, signal) };
}

async function run(needs: Needs, closing: AbortSignal): Promise<void> {
  // Looking first keeps an idle server from holding the lease, which would make a command wait.
  if ((await staleTypes(needs)).length === 0) return;
  const timeUp = new AbortController();
  const timer = setTimeout(() => timeUp.abort(), RUN_MS);
  const lease = { name: REINDEXING, duration: LEASE_MS, signal: closing };
  await withLease(needs.database, lease, async (signal) => {
    const stop = AbortSignal.any([signal, timeUp.signal]);
    const ready: [TrackedType, IndexState][] = [];
    for (const [type, state] of await staleTypes(needs)) {
      if (state.signature === signatureOf(type)) ready.push([type, state]);
      else await announce(needs, type);
    }
    for (const [type, state] of ready) if (!stop.aborted) await resume(needs, type, state, stop);
  }).finally(() => clearTimeout(timer));
}

/** It also forgets the states of deleted types. */
async function staleTypes({ database, catalog }: Needs): Promise<[TrackedType, IndexState][]> {
  const states = await indexStates(database.db);
  const { types } = await catalog.contents(0);
  const ids = new Set(types.map(({ id }) => id));
  for (const id of states.keys()) if (!ids.has(id)) await deleteIndexState(database.db, id);
  return types
    .map((type): [TrackedType, IndexState] => [type, states.get(type.id) ?? NEW_TYPE])
    .filter(([type, state]) => state.unfinished || state.signature !== signatureOf(type));
}

/** The work starts with the next run. By then no server still records with the options that the type had before. */
async function announce({ database, log }: Needs, type: TrackedType): Promise<void> {
  await saveIndexState(database.db, type.id, { signature: signatureOf(type), unfinished: true });
  log.info({ type: fullName(type) }, 'Reindexing a type in the background.');
}

async function resume(
  { database, log }: Needs,
  type: TrackedType,
  state: IndexState,
  signal: AbortSignal,
): Promise<void> {
  const { damaged } = await reindexObjects(database, type, signal, {
    from: state.reached,
    save: (db, reached) => saveIndexState(db, type.id, { ...state, reached }),
  });
  if (damaged.size > 0) {
    log.warn(
      { type: fullName(type), objects: damaged.size },
      'Versions with damaged snapshots were not reindexed. "chronicle reindex" lists them.',
    );
  }
  if (signal.aborted) return;
  await database.retrying(() => saveIndexState(database.db, type.id, { signature: state.signature }));
  log.info({ type: fullName(type) }, 'Reindexed a type.');
}
