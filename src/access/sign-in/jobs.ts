import type { Database } from '../../db/database.js';
import type { Job } from '../../db/jobs.js';
import { deleteExpiredAttempts } from './attempts.js';
import { deleteExpiredLogins } from './logins.js';
import { deleteExpiredPasswordLinks } from './password-link-table.js';

export function signInCleanupJob(database: Database): Job {
  return {
    name: 'sweep accounts',
    every: 600_000,
    async run(): Promise<void> {
      for (const deleteExpired of [deleteExpiredLogins, deleteExpiredAttempts, deleteExpiredPasswordLinks])
        await database.write(deleteExpired);
    },
  };
}
