import { randomBytes } from 'node:crypto';
import type { App } from '../../app/open-app.js';
import type { Db } from '../../db/database.js';
import { writeLocked } from '../../db/write-lock.js';
import { messageOf, notFound } from '../../lib/refusal.js';
import { DAY } from '../../lib/time.js';
import { audit } from '../audit.js';
import { hashPassword } from '../users/passwords.js';
import { findUser, type User, updateUser } from '../users/user-table.js';
import { isActive, replacePassword } from '../users/users.js';
import { deletePasswordLinksOf, insertPasswordLink, ownerOfPasswordLink } from './password-link-table.js';

const KINDS = {
  invitation: {
    lifetime: 7 * DAY,
    validFor: '7 days',
    deed: 'invited user',
    subject: 'You are invited to Chronicle',
    opening: 'You have been given an account on Chronicle. Choose your password here:',
  },
  reset: {
    lifetime: DAY / 12,
    validFor: '2 hours',
    deed: 'issued password link',
    subject: 'Reset your Chronicle password',
    opening: 'Someone asked to reset your Chronicle password. Choose a new one here:',
  },
} as const;

type Kind = (typeof KINDS)[keyof typeof KINDS];

export interface IssuedLink {
  url: string;
  /** Such as `7 days`. */
  validFor: string;
  /** If not, whoever asked for the link has to pass it on. */
  mailed: boolean;
  /** Why the mail server did not take it. */
  mailProblem?: string;
}

/** Makes a link by which a user sets their password, in place of their earlier ones, and mails it if it can. */
export async function issuePasswordLink(app: App, user: User, actor: string): Promise<IssuedLink> {
  const kind = isInvited(user) ? KINDS.invitation : KINDS.reset;
  const url = await writeLocked(app.database, async ({ db }) => {
    await deletePasswordLinksOf(db, user.id);
    await audit(db, { actor, deed: kind.deed, subject: user.email });
    return createLink(app, db, user, kind);
  });
  const link = { url, validFor: kind.validFor, mailed: false };
  if (!app.mailer.isConfigured) return link;
  try {
    await mailLink(app, user, kind, url);
    return { ...link, mailed: true };
  } catch (error) {
    return { ...link, mailProblem: messageOf(error) };
  }
}

/** Anyone can ask for this, so it ends no earlier link and says nothing of who has an account. */
export async function mailForgottenPassword(app: App, email: string): Promise<void> {
  const user = await app.users.find({ email });
  // A password of their own would let a Google user outlast the closing of their Google account.
  if (!user || usesGoogleOnly(user)) return;
  const url = await app.database.write((db) => createLink(app, db, user, KINDS.reset));
  await mailLink(app, user, KINDS.reset, url);
}

/** Looking at a link does not use it up, since mail scanners open links too. */
export async function userOfPasswordLink(db: Db, token: string): Promise<User> {
  const id = await ownerOfPasswordLink(db, token);
  const user = id === undefined ? undefined : await findUser(db, { id });
  if (!user || !isActive(user)) throw notFound('This link has expired or has been used. Ask for a new one.');
  return user;
}

export async function usePasswordLink({ database }: App, token: string, password: string): Promise<User> {
  const passwordHash = await hashPassword(password);
  return writeLocked(database, async ({ db }) => {
    const user = await userOfPasswordLink(db, token);
    await updateUser(db, user.id, { lastLoginAt: Date.now() });
    return replacePassword(db, user, passwordHash, user.email);
  });
}

/** They have no way to sign in yet. */
export function isInvited(user: User): boolean {
  return user.passwordHash === null && user.googleId === null;
}

export function usesGoogleOnly(user: User): boolean {
  return user.passwordHash === null && user.googleId !== null;
}

async function createLink({ links }: App, db: Db, user: User, kind: Kind): Promise<string> {
  const token = randomBytes(20).toString('hex');
  await insertPasswordLink(db, token, user.id, Date.now() + kind.lifetime);
  return links.absolute(links.to('/auth/password', { token }));
}

function mailLink({ mailer }: App, user: User, kind: Kind, url: string): Promise<void> {
  const closing = `The link works once, for ${kind.validFor}. If you did not expect it, you can ignore it.`;
  return mailer.send({
    to: user.email,
    subject: kind.subject,
    text: `${kind.opening}\n\n${url}\n\n${closing}\n`,
    headers: { 'Auto-Submitted': 'auto-generated' },
  });
}
