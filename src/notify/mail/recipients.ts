import { toBytes, toText } from '../../db/bytes.js';
import type { Db } from '../../db/database.js';
import { SUBSCRIPTIONS } from '../subscription-table.js';

export const RECIPIENTS = 'chronicle_recipients';

/** An address that has been due for mail. */
export interface Recipient extends Progress {
  email: string;
  /** Opens the address's unsubscribe page. It is told to that address and to nobody else. */
  token: string;
}

export interface Progress {
  /** Nothing is sent before this time. */
  dueAt: number;
  /** The attempts that have failed since the last that worked, and why the latest did. */
  failures: number;
  problem: string | null;
}

export async function findRecipient(
  db: Db,
  by: { email: string } | { token: string },
): Promise<Recipient | undefined> {
  const row = await db(RECIPIENTS)
    .where('email' in by ? { email: toBytes(by.email) } : by)
    .first();
  return (
    row && {
      email: toText(row.email),
      token: row.token,
      dueAt: row.due_at,
      failures: row.failures,
      problem: toText(row.problem),
    }
  );
}

/** Adds an address with a token unless it is there, and returns it as it stands. */
export async function ensureRecipient(db: Db, email: string, token: string): Promise<Recipient> {
  await db(RECIPIENTS)
    .insert({ email: toBytes(email), token, due_at: 0, failures: 0 })
    .onConflict('email')
    .ignore();
  return (await findRecipient(db, { email })) as Recipient;
}

export async function saveProgress(db: Db, email: string, progress: Progress): Promise<void> {
  await db(RECIPIENTS)
    .where({ email: toBytes(email) })
    .update({ due_at: progress.dueAt, failures: progress.failures, problem: toBytes(progress.problem) });
}

export async function deleteUnsubscribedRecipients(db: Db): Promise<void> {
  await db(RECIPIENTS).whereNotIn('email', db(SUBSCRIPTIONS).select('email')).delete();
}
