import { toBytes, toText } from '../db/bytes.js';
import type { Db } from '../db/database.js';

export interface AuditEntry {
  /** A user's email, `command line` or `schedule`. */
  actor: string;
  /** Such as `revoked key`. */
  action: string;
  subject: string;
  /** Never a secret, and never erased data. */
  detail?: string;
}

export interface LoggedEntry extends AuditEntry {
  id: number;
  happenedAt: number;
}

/** Adds an entry to the audit log. Call it in the transaction that does the action. */
export async function audit(db: Db, { actor, action, subject, detail = '' }: AuditEntry): Promise<void> {
  await db('chronicle_audit').insert({
    happened_at: Date.now(),
    actor: toBytes(actor),
    deed: action,
    subject: toBytes(subject),
    detail: toBytes(detail),
  });
}

/** Newest first. */
export async function listAudit(db: Db, beforeId: number | undefined, limit: number): Promise<LoggedEntry[]> {
  const query = db('chronicle_audit').orderBy('id', 'desc').limit(limit);
  if (beforeId !== undefined) query.where('id', '<', beforeId);
  return (await query).map((row) => ({
    id: row.id,
    happenedAt: row.happened_at,
    actor: toText(row.actor),
    action: row.deed,
    subject: toText(row.subject),
    detail: toText(row.detail),
  }));
}
