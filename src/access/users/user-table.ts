import type { Cell } from '../../db/bulk.js';
import { toBytes, toText } from '../../db/bytes.js';
import type { Db } from '../../db/database.js';
import { insertOne } from '../../db/queries.js';

const TABLE = 'chronicle_users';

export const ROLES = ['admin', 'viewer'] as const;
export type Role = (typeof ROLES)[number];

export interface User {
  id: number;
  /** In lower case. */
  email: string;
  name: string;
  role: Role;
  /** Argon2id, or bcrypt from PHP Chronicle. */
  passwordHash: string | null;
  googleId: string | null;
  createdAt: number;
  lastLoginAt: number | null;
  removedAt: number | null;
}

interface UserRow {
  id: number;
  email: Buffer;
  name: Buffer;
  role: Role;
  password_hash: Buffer | null;
  google_id: Buffer | null;
  created_at: number;
  last_login_at: number | null;
  removed_at: number | null;
}

/** Removed users included. */
export async function listUsers(db: Db): Promise<User[]> {
  return (await db(TABLE).orderBy('email')).map(toUser);
}

/** Removed users included. */
export async function findUser(
  db: Db,
  by: { id: number } | { email: string } | { googleId: string },
): Promise<User | undefined> {
  const row = await db(TABLE)
    .where('id' in by ? by : toCells(by))
    .first();
  return row && toUser(row);
}

export function insertUser(db: Db, user: Omit<User, 'id'>): Promise<number> {
  return insertOne(db, TABLE, toCells(user));
}

export async function updateUser(db: Db, id: number, fields: Partial<Omit<User, 'id'>>): Promise<void> {
  await db(TABLE).where({ id }).update(toCells(fields));
}

export async function countAdmins(db: Db): Promise<number> {
  return (await db(TABLE).where({ role: 'admin', removed_at: null }).pluck('id')).length;
}

/** Returns false, and changes nothing, if the stored hash is no longer the one in `user`. */
export async function recordSignIn(db: Db, user: User, passwordHash: string): Promise<boolean> {
  const unchanged = db(TABLE).where({ id: user.id, password_hash: toBytes(user.passwordHash) });
  return (await unchanged.update(toCells({ passwordHash, lastLoginAt: Date.now() }))) === 1;
}

function toCells(user: Partial<Omit<User, 'id'>>): Record<string, Cell> {
  const cells = {
    email: user.email,
    name: user.name,
    password_hash: user.passwordHash,
    google_id: user.googleId,
    created_at: user.createdAt,
    last_login_at: user.lastLoginAt,
    removed_at: user.removedAt,
  };
  const given: Record<string, Cell> = {};
  for (const [column, cell] of Object.entries(cells)) {
    if (cell !== undefined) given[column] = typeof cell === 'string' ? toBytes(cell) : cell;
  }
  // The role is the only text that is not stored as bytes.
  if (user.role) given.role = user.role;
  return given;
}

function toUser(row: UserRow): User {
  return {
    id: row.id,
    email: toText(row.email),
    name: toText(row.name),
    role: row.role,
    passwordHash: toText(row.password_hash),
    googleId: toText(row.google_id),
    createdAt: row.created_at,
    lastLoginAt: row.last_login_at,
    removedAt: row.removed_at,
  };
}
