import type { Db } from '../../db/database.js';
import { FAILED } from './failed-table.js';

/** The bytes that one sender's failed deliveries take. A sender is a key or, for deliveries without a key, a type. */
export interface SenderUsage {
  keyId: number | null;
  typeId: number | null;
  bytes: number;
}

export async function usageBySender(db: Db): Promise<SenderUsage[]> {
  const rows: { key_id: number | null; type_id: number | null; bytes: number }[] = await db(FAILED)
    .groupBy('key_id', 'type_id')
    .select('key_id', 'type_id')
    .sum({ bytes: 'bytes' });
  const senders = new Map<string, SenderUsage>();
  for (const { key_id: keyId, type_id, bytes } of rows) {
    const typeId = keyId === null ? type_id : null;
    const name = `${keyId} ${typeId}`;
    senders.set(name, { keyId, typeId, bytes: (senders.get(name)?.bytes ?? 0) + Number(bytes) });
  }
  return [...senders.values()];
}

export function oldestOfSender(
  db: Db,
  { keyId, typeId }: SenderUsage,
  limit: number,
): Promise<{ id: number; bytes: number }[]> {
  return db(FAILED)
    .where(keyId === null ? { key_id: null, type_id: typeId } : { key_id: keyId })
    .orderBy('id')
    .limit(limit)
    .select('id', 'bytes');
}
