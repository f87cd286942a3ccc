import { randomBytes, timingSafeEqual } from 'node:crypto';
import type { App } from '../../app/open-app.js';
import type { Db } from '../../db/database.js';
import { deleteMeta, readMeta, settleMeta } from '../../db/meta.js';
import { writeLocked } from '../../db/write-lock.js';
import { digestOf } from '../../lib/digest.js';
import { Refusal } from '../../lib/refusal.js';
import { audit } from '../audit.js';
import { countAdmins, findUser, insertUser, type User, updateUser } from '../users/user-table.js';
import { fieldsOf, type NewUser } from '../users/users.js';

const TOKEN = 'setup_token';

/** The link to first-run setup, while there is no admin. Every server on a database gives the same token. */
export async function setupLink({ database, links, users }: App): Promise<string | undefined> {
  if (await users.hasAdmin()) return undefined;
  const token = await database.retrying(() =>
    settleMeta(database.db, TOKEN, randomBytes(16).toString('hex')),
  );
  return links.absolute(links.to('/auth/setup', { token }));
}

export async function requireSetupToken(db: Db, token: string): Promise<void> {
  if ((await countAdmins(db)) > 0)
    throw new Refusal('forbidden', 'Chronicle already has an admin, so setup is over. Sign in instead.');
  const expected = await readMeta(db, TOKEN);
  if (expected === undefined || !timingSafeEqual(digestOf(token), digestOf(expected))) {
    throw new Refusal(
      'forbidden',
      'Setup needs the whole link, with its token, that "chronicle serve" prints when it starts.',
    );
  }
}

/** Of several who try at once, one succeeds. A viewer who already has the address becomes the admin. */
export async function createFirstAdmin(
  { database }: App,
  token: string,
  given: Omit<NewUser, 'role'> & { password: string },
): Promise<User> {
  const fields = { ...(await fieldsOf({ ...given, role: 'admin' })), lastLoginAt: Date.now() };
  return writeLocked(database, async ({ db }) => {
    await requireSetupToken(db, token);
    await deleteMeta(db, TOKEN);
    const former = await findUser(db, { email: fields.email });
    if (former) await updateUser(db, former.id, fields);
    await audit(db, { actor: 'first-run setup', deed: 'added user', subject: fields.email, detail: 'admin' });
    return { ...fields, id: former?.id ?? (await insertUser(db, fields)) };
  });
}
