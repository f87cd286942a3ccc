import type { App } from '../../app/open-app.js';
import type { Job } from '../../db/jobs.js';
import { trimToAge, trimToBytes } from './caps.js';
import { settleFailed } from './failed-deliveries.js';

export function failedDeliveryJobs(app: App): Job[] {
  return [
    {
      name: 'tend failed deliveries',
      every: 30_000,
      async run(signal): Promise<void> {
        await trimToAge(app, signal);
        await trimToBytes(app);
        await settleFailed(app, signal);
      },
    },
  ];
}
