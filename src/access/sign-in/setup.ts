import { randomBytes, timingSafeEqual } from 'node:crypto';
import type { Links } from '../../config/links.js';
import type { Database, Db } from '../../db/database.js';
import { deleteMeta, readMeta, readOrCreateMeta } from '../../db/meta.js';
import { writeLocked } from '../../db/write-lock.js';
import { digestOf } from '../../lib/digest.js';
import { Refusal } from '../../lib/refusal.js';
import { audit } from '../audit.js';
import { countAdmins, findUser, insertUser, type User, updateUser } from '../users/user-table.js';
import { type NewUser, prepareUser } from '../users/users.js';

const TOKEN_META_NAME = 'setup_token';

/** Makes the first admin, through a link that `serve` prints. */
export class Setup {
  constructor(
    private readonly database: Database,
    private readonly links: Links,
  ) {}

  /** Undefined once there is an admin. Every server on a database gives the same token. */
  async link(): Promise<string | undefined> {
    const { database, links } = this;
    if ((await countAdmins(database.db)) > 0) return undefined;
    const token = await database.retrying(() =>
      readOrCreateMeta(database.db, TOKEN_META_NAME, randomBytes(16).toString('hex')),
    );
    return links.absolute(links.to('/auth/setup', { token }));
  }

  checkToken(token: string): Promise<void> {
    return checkToken(this.database.db, token);
  }

  /** Of several who try at once, one succeeds. A viewer who already has the address becomes the admin. */
  async createFirstAdmin(token: string, given: Omit<NewUser, 'role'> & { password: string }): Promise<User> {
    const fields = { ...(await prepareUser({ ...given, role: 'admin' })), lastLoginAt: Date.now() };
    return writeLocked(this.database, async ({ db }) => {
      await checkToken(db, token);
      await deleteMeta(db, TOKEN_META_NAME);
      const former = await findUser(db, { email: fields.email });
      if (former) await updateUser(db, former.id, fields);
      await audit(db, {
        actor: 'first-run setup',
        action: 'added user',
        subject: fields.email,
        detail: 'admin',
      });
      return { ...fields, id: former?.id ?? (await insertUser(db, fields)) };
    });
  }
}

async function checkToken(db: Db, token: string): Promise<void> {
  if ((await countAdmins(db)) > 0)
    throw new Refusal('forbidden', 'Chronicle already has an admin, so setup is over. Sign in instead.');
  const expected = await readMeta(db, TOKEN_META_NAME);
  if (expected === undefined || !timingSafeEqual(digestOf(token), digestOf(expected))) {
    throw new Refusal(
      'forbidden',
      'Setup needs the whole link, with its token, that "chronicle serve" prints when it starts.',
    );
  }
}
