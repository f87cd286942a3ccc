import type { Db } from '../../db/database.js';
import { digestOf } from '../../lib/digest.js';

const TABLE = 'chronicle_logins';

// Only a digest of a login's id is stored, so a copy of the database signs nobody in.

export async function readLogin(db: Db, id: string): Promise<string | undefined> {
  const row = await db(TABLE)
    .where({ digest: digestOf(id) })
    .where('expires_at', '>', Date.now())
    .first('body');
  return row?.body.toString();
}

export interface Login {
  userId: number | null;
  expiresAt: number;
  body: string;
}

export async function insertLogin(db: Db, id: string, login: Login): Promise<void> {
  await db(TABLE).insert({ digest: digestOf(id), ...toCells(login) });
}

/** Never inserts: a request that is under way must not bring back a login that has just been ended. */
export async function updateLogin(db: Db, id: string, login: Login): Promise<void> {
  await db(TABLE)
    .where({ digest: digestOf(id) })
    .update(toCells(login));
}

export async function deleteLogin(db: Db, id: string): Promise<void> {
  await db(TABLE)
    .where({ digest: digestOf(id) })
    .delete();
}

export async function deleteLoginsOf(db: Db, userId: number): Promise<void> {
  await db(TABLE).where({ user_id: userId }).delete();
}

export async function deleteExpiredLogins(db: Db): Promise<void> {
  await db(TABLE).where('expires_at', '<=', Date.now()).delete();
}

/** Of the rows of visitors who are not signed in, keeps the newest `limit` at most. */
export async function capVisits(db: Db, limit: number): Promise<void> {
  const visits = db(TABLE).whereNull('user_id');
  const edge = await visits.clone().orderBy('expires_at', 'desc').offset(limit).first('expires_at');
  if (edge) await visits.where('expires_at', '<=', edge.expires_at).delete();
}

function toCells({ userId, expiresAt, body }: Login): Record<string, unknown> {
  return { user_id: userId, expires_at: expiresAt, body: Buffer.from(body) };
}
