import type { Database } from '../../db/database.js';
import { writeLocked } from '../../db/write-lock.js';
import { Refusal } from '../../lib/refusal.js';
import { audit } from '../audit.js';
import { findUser, insertUser, type User, updateUser } from '../users/user-table.js';
import { isActive, MAX_NAME_LENGTH, prepareUser } from '../users/users.js';

/** What Google says of an account. */
export interface GoogleClaims {
  /** Stays the same when the account's address changes. */
  sub?: string;
  email?: string;
  email_verified?: boolean | string;
  /** The Workspace domain that manages the account. */
  hd?: string;
  name?: string;
}

/** Google hosts these domains itself, so their accounts have no `hd` claim. */
const GMAIL = ['gmail.com', 'googlemail.com'];
const ACTOR = 'Google sign-in';

/**
 * Finds the user for a Google account. An unknown account from one of `allowedDomains` is added as a viewer.
 * `currentUser` is whoever is signed in already in the same browser.
 */
export async function signInWithGoogle(
  database: Database,
  claims: GoogleClaims,
  allowedDomains: readonly string[],
  currentUser: User | undefined,
): Promise<User> {
  const { sub: googleId, email: address, name = '' } = claims;
  if (!googleId || !address || String(claims.email_verified) !== 'true')
    throw forbidden(
      "Google has not verified this account's email address. Verify it, or use another account.",
    );
  const fields = await prepareUser({ email: address, name: name.slice(0, MAX_NAME_LENGTH), role: 'viewer' });
  const { email } = fields;
  const domain = email.slice(email.indexOf('@') + 1);
  requireDomain(domain, claims.hd?.toLowerCase(), allowedDomains);
  // Anyone who once read mail at an address can keep a personal Google account under it for good. So Google
  // vouches only for the addresses that it hosts, and any other needs a sign-in here as proof.
  const ownsAddress = GMAIL.includes(domain) || Boolean(claims.hd) || currentUser?.email === email;

  const user = await writeLocked(database, async ({ db }) => {
    const signedIn = { googleId, lastLoginAt: Date.now() };
    const known = (await findUser(db, { googleId })) ?? (await findUser(db, { email }));
    if (known && known.googleId !== googleId) {
      checkMayLink(known, ownsAddress);
      if (isActive(known)) await audit(db, { actor: ACTOR, action: 'linked Google account', subject: email });
    }
    if (known) {
      // A removed user's Google id is saved too, so that a change of address does not let them back in.
      await updateUser(db, known.id, isActive(known) ? signedIn : { googleId });
      return { ...known, ...signedIn };
    }
    if (allowedDomains.length === 0) return undefined;
    const detail = ownsAddress ? fields.role : `${fields.role}; Google does not manage this address`;
    await audit(db, { actor: ACTOR, action: 'added user', subject: email, detail });
    return { ...fields, ...signedIn, id: await insertUser(db, { ...fields, ...signedIn }) };
  });
  if (!user || !isActive(user)) throw forbidden(`${email} has no account here. Ask an admin to add you.`);
  return user;
}

function checkMayLink({ email, googleId }: User, ownsAddress: boolean): void {
  if (googleId)
    throw forbidden(
      `${email} belonged to another Google account here. Ask an admin to remove that user and add you.`,
    );
  if (!ownsAddress)
    throw forbidden(
      `Google does not manage ${email}, so it cannot confirm that the address is yours. Sign in with your ` +
        'password, open "Change password" in the account menu, and choose "Link Google account". If you have no ' +
        'password, ask an admin for a password link.',
    );
}

function requireDomain(domain: string, hostedDomain: string | undefined, allowed: readonly string[]): void {
  if (allowed.length === 0 || allowed.includes('*')) return;
  if (!allowed.includes(domain))
    throw forbidden(`Google accounts at ${domain} cannot sign in here. Use your organisation's account.`);
  if (!GMAIL.includes(domain) && !allowed.includes(hostedDomain ?? ''))
    throw forbidden(`This Google account is not managed by ${domain}. Use your organisation's account.`);
}

function forbidden(reason: string): Refusal {
  return new Refusal('forbidden', reason);
}
