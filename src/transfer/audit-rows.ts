import type { Db } from '../db/database.js';
import { integerList, scan } from '../db/queries.js';

export interface AuditRow {
  happened_at: number;
  actor: Buffer;
  deed: string;
  subject: Buffer;
  detail: Buffer;
}

const TABLE = 'chronicle_audit';

/** Oldest first. */
export function scanAudit(db: Db): AsyncGenerator<AuditRow & { id: number }> {
  return scan((last) =>
    db(TABLE)
      .where('id', '>', last?.id ?? 0)
      .orderBy('id')
      .limit(500),
  );
}

/**
 * Adds the entries that the log lacks, and returns how many. A stored entry matches only one row, so
 * duplicates are kept.
 */
export async function addAuditRows(db: Db, rows: readonly AuditRow[]): Promise<number> {
  const times = integerList(new Set(rows.map((row) => row.happened_at)));
  const stored: string[] = (await db(TABLE).whereRaw(`happened_at in ${times}`)).map(contentKey);
  const missing: AuditRow[] = [];
  for (const row of rows) {
    const index = stored.indexOf(contentKey(row));
    if (index === -1) missing.push(row);
    else stored.splice(index, 1);
  }
  if (missing.length > 0) await db(TABLE).insert(missing);
  return missing.length;
}

function contentKey({ happened_at, actor, deed, subject, detail }: AuditRow): string {
  return [happened_at, deed, ...[actor, subject, detail].map((bytes) => bytes.toString('hex'))].join(' ');
}
