import type { Knex } from 'knex';
import { createTables } from './tables.js';

export async function up(db: Knex): Promise<void> {
  await createTables(db, [
    {
      name: 'chronicle_syncs',
      columns: {
        type_id: 'int',
        request: 'blob?',
        started_at: 'int?',
        progress_at: 'int?',
        finished_at: 'int?',
        completed_at: 'int?',
        counts: 'blob?',
        error: 'blob?',
      },
      primaryKey: 'type_id',
    },
    {
      name: 'chronicle_follow_ups',
      columns: { version_id: 'int', type_id: 'int', attempts: 'int', due_at: 'int', error: 'blob?' },
      primaryKey: 'version_id',
      indexes: { due: 'type_id, due_at' },
    },
  ]);
}
