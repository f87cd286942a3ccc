import type { Knex } from 'knex';
import type { Database, Db } from '../../db/database.js';
import { digestOf } from '../../lib/digest.js';

const TABLE = 'chronicle_logins';
/** Anyone can create a session without signing in, so the oldest such sessions are dropped beyond this number. */
const MAX_ANONYMOUS = 10_000;
const TRIM_EVERY = 100;

export interface Login {
  /** Null for a visitor who is not signed in. */
  userId: number | null;
  expiresAt: number;
  body: string;
}

/**
 * Browser sessions, shared by all servers. Only a digest of each id is stored, so a copy of the database
 * signs nobody in.
 */
export class Logins {
  private anonymousInserts = 0;

  constructor(private readonly database: Database) {}

  async read(id: string): Promise<string | undefined> {
    const row = await this.rowOf(id).where('expires_at', '>', Date.now()).first('body');
    return row?.body.toString();
  }

  async insert(id: string, login: Login): Promise<void> {
    const { database } = this;
    if (login.userId === null && this.anonymousInserts++ % TRIM_EVERY === 0)
      await database.retrying(() => trimAnonymous(database.db, MAX_ANONYMOUS - TRIM_EVERY));
    await database.retrying(() => database.db(TABLE).insert({ digest: digestOf(id), ...toCells(login) }));
  }

  /** Never inserts: a request that is under way must not bring back a login that has just been ended. */
  async update(id: string, login: Login): Promise<void> {
    await this.database.retrying(() => this.rowOf(id).update(toCells(login)));
  }

  async delete(id: string): Promise<void> {
    await this.database.retrying(() => this.rowOf(id).delete());
  }

  private rowOf(id: string): Knex.QueryBuilder {
    return this.database.db(TABLE).where({ digest: digestOf(id) });
  }
}

export async function deleteLoginsOf(db: Db, userId: number): Promise<void> {
  await db(TABLE).where({ user_id: userId }).delete();
}

export async function deleteExpiredLogins(db: Db): Promise<void> {
  await db(TABLE).where('expires_at', '<=', Date.now()).delete();
}

/** Deletes all but the newest `limit` sessions of visitors who are not signed in. */
async function trimAnonymous(db: Db, limit: number): Promise<void> {
  const anonymous = db(TABLE).whereNull('user_id');
  const newestDropped = await anonymous
    .clone()
    .orderBy('expires_at', 'desc')
    .offset(limit)
    .first('expires_at');
  if (newestDropped) await anonymous.where('expires_at', '<=', newestDropped.expires_at).delete();
}

function toCells({ userId, expiresAt, body }: Login): Record<string, unknown> {
  return { user_id: userId, expires_at: expiresAt, body: Buffer.from(body) };
}
