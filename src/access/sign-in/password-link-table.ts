import type { Db } from '../../db/database.js';
import { digestOf } from '../../lib/digest.js';

const TABLE = 'chronicle_password_links';

// Only a digest of a link's token is stored, so a copy of the database sets nobody's password.

export async function insertPasswordLink(
  db: Db,
  token: string,
  userId: number,
  expiresAt: number,
): Promise<void> {
  await db(TABLE).insert({ digest: digestOf(token), user_id: userId, expires_at: expiresAt });
}

export async function ownerOfPasswordLink(db: Db, token: string): Promise<number | undefined> {
  const row = await db(TABLE)
    .where({ digest: digestOf(token) })
    .where('expires_at', '>', Date.now())
    .first('user_id');
  return row?.user_id;
}

export async function deletePasswordLinksOf(db: Db, userId: number): Promise<void> {
  await db(TABLE).where({ user_id: userId }).delete();
}

export async function deleteExpiredPasswordLinks(db: Db): Promise<void> {
  await db(TABLE).where('expires_at', '<=', Date.now()).delete();
}
