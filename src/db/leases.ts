import type { Db } from './database.js';

const TABLE = 'chronicle_leases';

/** Takes a job that is due and that nobody holds. Of servers that race, one gets it. */
export async function takeLease(db: Db, name: string, holder: string, until: number): Promise<boolean> {
  const now = Date.now();
  const lease = await db(TABLE).where({ name }).first();
  if (!lease) await db(TABLE).insert({ name, holder, expires_at: 0, due_at: 0 }).onConflict('name').ignore();
  else if (lease.due_at > now || lease.expires_at > now) return false;
  const free = db(TABLE).where({ name }).where('due_at', '<=', now).where('expires_at', '<=', now);
  return (await free.update({ holder, expires_at: until })) === 1;
}

/** Returns false if the lease has passed to another server. */
export async function renewLease(db: Db, name: string, holder: string, until: number): Promise<boolean> {
  return (await db(TABLE).where({ name, holder }).update({ expires_at: until })) === 1;
}

export async function releaseLease(db: Db, name: string, holder: string, dueAt: number): Promise<void> {
  await db(TABLE).where({ name, holder }).update({ expires_at: 0, due_at: dueAt });
}
