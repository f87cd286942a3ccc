import type { Knex } from 'knex';
import { addColumns, createTables } from './tables.js';

export async function up(db: Knex): Promise<void> {
  await addColumns(db, 'chronicle_versions', { coverage: 'blob' });
  await addColumns(db, 'chronicle_objects', { missing: 'blob' });
  await createTables(db, [
    {
      name: 'chronicle_befores',
      columns: { id: 'int', size: 'int', hash: 'key', body: 'blob' },
      primaryKey: 'id',
    },
  ]);
}
