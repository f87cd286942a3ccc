import type { Db } from '../../db/database.js';

const TABLE = 'chronicle_attempts';

/** Adds one to a count, which starts again `window` ms after its first attempt. Call it in a transaction. */
export async function countAttempt(
  db: Db,
  digest: Buffer,
  window: number,
): Promise<{ hits: number; resetsAt: number }> {
  const now = Date.now();
  const ifExpired = `case when ${TABLE}.resets_at <= ? then`;
  await db(TABLE)
    .insert({ digest, hits: 1, resets_at: now + window })
    .onConflict('digest')
    // MySQL assigns from left to right, so `hits` has to come first.
    .merge({
      hits: db.raw(`${ifExpired} 1 else ${TABLE}.hits + 1 end`, [now]),
      resets_at: db.raw(`${ifExpired} ? else ${TABLE}.resets_at end`, [now, now + window]),
    });
  const row = await db(TABLE).where({ digest }).first();
  return { hits: row.hits, resetsAt: row.resets_at };
}

export async function uncountAttempt(db: Db, digest: Buffer): Promise<void> {
  await db(TABLE).where({ digest }).where('hits', '>', 0).decrement('hits');
}

export async function deleteAttempts(db: Db, digest: Buffer): Promise<void> {
  await db(TABLE).where({ digest }).delete();
}

export async function deleteExpiredAttempts(db: Db): Promise<void> {
  await db(TABLE).where('resets_at', '<=', Date.now()).delete();
}
