import type { Database, Db } from '../../db/database.js';

const TABLE = 'chronicle_attempts';

/** Counts attempts to sign in, across all servers. Each count is keyed by a digest of what is being tried. */
export class Attempts {
  constructor(private readonly database: Database) {}

  /** Adds one to a count, which starts again `window` ms after its first attempt. */
  add(digest: Buffer, window: number): Promise<{ hits: number; resetsAt: number }> {
    return this.database.write(async (db) => {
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
    });
  }

  async subtract(digest: Buffer): Promise<void> {
    await this.database.write((db) => db(TABLE).where({ digest }).where('hits', '>', 0).decrement('hits'));
  }

  async reset(digest: Buffer): Promise<void> {
    await this.database.write((db) => db(TABLE).where({ digest }).delete());
  }
}

export async function deleteExpiredAttempts(db: Db): Promise<void> {
  await db(TABLE).where('resets_at', '<=', Date.now()).delete();
}
