import bytes from 'bytes';
import type { Database } from './database.js';

/** Room for the statement and the other columns that travel with a body. */
const MARGIN = 256 * 1024;

/** Returns a warning if the database would refuse a body that Chronicle accepts. */
export async function checkBodyLimit({ db, dialect }: Database, maxBody: number): Promise<string[]> {
  const limit = await dialect.packetLimit?.(db);
  if (limit === undefined || maxBody + MARGIN <= limit) return [];
  const needed = Math.ceil((maxBody + MARGIN) / 2 ** 20);
  return [
    `chronicle.max_body is ${bytes(maxBody)}, but the database's max_allowed_packet is ${bytes(limit)}, so the ` +
      `largest deliveries cannot be stored. Raise max_allowed_packet to ${needed}M or more, or lower chronicle.max_body.`,
  ];
}
