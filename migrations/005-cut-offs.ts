import type { Knex } from 'knex';
import { addColumns } from './tables.js';

export async function up(db: Knex): Promise<void> {
  await addColumns(db, 'chronicle_versions', { sender_date: 'int' });
  await addColumns(db, 'chronicle_objects', { last_sender_date: 'int', erased_paths: 'blob' });

  // One wrongly dated event could put a horizon years ahead, and every event until then was ignored.
  const now = Date.now();
  for (const table of ['chronicle_objects', 'chronicle_tombstones'])
    await db(table).where('horizon', '>', now).update({ horizon: now });
}
