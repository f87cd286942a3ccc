import argon2 from 'argon2';
import pLimit from 'p-limit';
import { invalid, Refusal } from '../../lib/refusal.js';

export const MIN_PASSWORD_LENGTH = 8;
const MAX_PASSWORD_LENGTH = 1024;

/** OWASP's first choice of parameters. The library's default takes 64 MB for each attempt. */
const ARGON2 = { type: argon2.argon2id, memoryCost: 19_456, timeCost: 2, parallelism: 1 } as const;
const BCRYPT = /^\$2[aby]\$\d\d\$[./A-Za-z\d]{53}$/;

/** Two hashes at a time leave half of Node's worker threads to the rest of the server. */
const hashing = pLimit(2);
const MAX_WAITING = 50;

export async function hashPassword(password: string): Promise<string> {
  // Counts code points. The slice keeps that cheap for a huge input.
  const { length } = [...password.slice(0, 4 * MAX_PASSWORD_LENGTH)];
  if (length < MIN_PASSWORD_LENGTH || length > MAX_PASSWORD_LENGTH) {
    throw invalid(`The password must have from ${MIN_PASSWORD_LENGTH} to ${MAX_PASSWORD_LENGTH} characters.`);
  }
  return argon2id(password);
}

/** Takes as long without a hash as with one, so that timing does not reveal who has an account. */
export async function verifyPassword(hash: string | null | undefined, password: string): Promise<boolean> {
  if (password.length > 2 * MAX_PASSWORD_LENGTH) return false;
  if (hash?.startsWith('$argon2')) return queued(() => argon2.verify(hash, password.normalize()));
  if (hash && BCRYPT.test(hash)) {
    const { compare } = await import('bcryptjs');
    // PHP hashed the bytes as they were typed.
    return queued(() => compare(password, hash));
  }
  await argon2id(password);
  return false;
}

/** Replaces a bcrypt hash once its password has been verified. An old password is not held to the length rule. */
export async function upgradeHash(hash: string, password: string): Promise<string> {
  return BCRYPT.test(hash) ? argon2id(password) : hash;
}

function argon2id(password: string): Promise<string> {
  return queued(() => argon2.hash(password.normalize(), ARGON2));
}

/** Refuses when the queue is full, so that a burst of sign-ins costs bounded memory. */
async function queued<Result>(work: () => Promise<Result>): Promise<Result> {
  if (hashing.pendingCount >= MAX_WAITING)
    throw new Refusal('unavailable', 'Too many people are signing in at once. Try again in a few seconds.');
  return hashing(work);
}
