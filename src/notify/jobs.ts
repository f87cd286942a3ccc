import type { App } from '../app/open-app.js';
import type { Job } from '../db/jobs.js';
import { Housekeeper } from './housekeeper.js';
import { Sender } from './mail/sender.js';

export function mailJobs(app: App): Job[] {
  const housekeeper = new Housekeeper(app.database);
  if (!app.mailer.isConfigured) {
    const run = async (signal: AbortSignal): Promise<void> => {
      await housekeeper.tidy(signal);
      await housekeeper.dropStale({}, signal);
    };
    return [{ name: 'drop unsent mail', every: 600_000, run }];
  }
  const sender = new Sender(app, housekeeper);
  const run = async (signal: AbortSignal): Promise<void> => {
    await housekeeper.tidy(signal);
    await sender.sendDue(signal);
  };
  return [{ name: 'send mail', every: 1000, run }];
}
