import type { Knex } from 'knex';
import type { Database, Db } from '../../db/database.js';
import { digestOf } from '../../lib/digest.js';

const TABLE = 'chronicle_logins';
/** Anyone can make the row of a visitor who is not signed in, so the oldest give way. */
const MAX_VISITS = 10_000;
const CAP_EVERY = 100;

export interface Login {
  /** Null for a visitor who is not signed in. */
  userId: number | null;
  expiresAt: number;
  body: string;
}

/** Browsers' sessions, which any server can honour and end. Only a digest of each id is stored, so a copy of the database signs nobody in. */
export class Logins {
  private visits = 0;

  constructor(private readonly database: Database) {}

  async read(id: string): Promise<string | undefined> {
    const row = await this.rowOf(id).where('expires_at', '>', Date.now()).first('body');
    return row?.body.toString();
  }

  async insert(id: string, login: Login): Promise<void> {
    const { database } = this;
    if (login.userId === null && this.visits++ % CAP_EVERY === 0)
      await database.retrying(() => capVisits(database.db, MAX_VISITS - CAP_EVERY));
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

/** Of the rows of visitors who are not signed in, keeps the newest `limit` at most. */
async function capVisits(db: Db, limit: number): Promise<void> {
  const visits = db(TABLE).whereNull('user_id');
  const edge = await visits.clone().orderBy('expires_at', 'desc').offset(limit).first('expires_at');
  if (edge) await visits.where('expires_at', '<=', edge.expires_at).delete();
}

function toCells({ userId, expiresAt, body }: Login): Record<string, unknown> {
  return { user_id: userId, expires_at: expiresAt, body: Buffer.from(body) };
}
