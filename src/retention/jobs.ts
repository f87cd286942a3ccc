import type { App } from '../app/open-app.js';
import { fullName } from '../catalog/catalog.js';
import type { Job } from '../db/jobs.js';
import { finishErasures } from './erase/erase.js';
import { prune, ruleOf } from './prune/prune.js';

export function retentionJobs(app: App): Job[] {
  return [
    { name: 'prune', every: 3_600_000, run: (signal) => pruneByOptions(app, signal) },
    { name: 'finish erasures', every: 30_000, run: (signal) => finishErasures(app, signal) },
  ];
}

async function pruneByOptions({ catalog, database, log }: App, signal: AbortSignal): Promise<void> {
  for (const { id } of (await catalog.contents()).types) {
    // Read again for each type, since a rule may have been withdrawn while the ones before it were pruned.
    const type = (await catalog.contents()).types.find((each) => each.id === id);
    const rule = type && ruleOf(type);
    if (!rule || signal.aborted) continue;
    const { damaged, ...pruned } = await prune(database, type, rule, { actor: 'schedule', signal });
    if (pruned.versions > 0) log.info({ type: fullName(type), ...pruned }, 'Pruned old versions.');
    if (damaged > 0) {
      log.warn(
        { type: fullName(type), objects: damaged },
        'Objects with damaged snapshots were not pruned. "chronicle reindex" lists them.',
      );
    }
  }
}
