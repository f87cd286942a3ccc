import type { Database } from '../db/database.js';
import type { Job } from '../db/jobs.js';
import { blameUpkeep } from './read/blame.js';
import { purgeDeletedTypes } from './rewrite/purge.js';

export function historyJobs(database: Database): Job[] {
  return [
    { name: 'purge deleted types', every: 5000, run: (signal) => purgeDeletedTypes(database, signal) },
    blameUpkeep(database),
  ];
}
