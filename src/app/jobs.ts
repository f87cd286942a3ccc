import { accountsSweep } from '../access/sign-in/jobs.js';
import type { Job } from '../db/jobs.js';
import { blameUpkeep } from '../history/read/blame.js';
import { failedDeliveryJobs } from '../ingest/failed/jobs.js';
import { mailJobs } from '../notify/jobs.js';
import { retentionJobs } from '../retention/jobs.js';
import type { App } from './open-app.js';

/** All that a server does in the background. */
export function backgroundJobs(app: App): Job[] {
  return [
    { name: 'purge deleted types', every: 5000, run: (signal) => app.catalogEditor.purge(signal) },
    blameUpkeep(app.database),
    accountsSweep(app.database),
    ...failedDeliveryJobs(app),
    ...retentionJobs(app),
    ...mailJobs(app),
  ];
}
