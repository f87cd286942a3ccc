import type { Job } from '../db/jobs.js';
import { Housekeeper } from './housekeeper.js';
import type { MailNeeds } from './mail/needs.js';
import { Sender } from './mail/sender.js';

export function mailJobs(needs: MailNeeds): Job[] {
  const housekeeper = new Housekeeper(needs.database);
  if (!needs.mailer.isConfigured) {
    const run = async (signal: AbortSignal): Promise<void> => {
      await housekeeper.tidy(signal);
      await housekeeper.dropStale({}, signal);
    };
    return [{ name: 'drop unsent mail', every: 600_000, run }];
  }
  const sender = new Sender(needs, housekeeper);
  const run = async (signal: AbortSignal): Promise<void> => {
    await housekeeper.tidy(signal);
    await sender.sendDue(signal);
  };
  return [{ name: 'send mail', every: 1000, run }];
}
