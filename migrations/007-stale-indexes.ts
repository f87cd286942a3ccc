import type { Knex } from 'knex';

/** Notes that every type was indexed by version 1 of the index, so that a server reindexes it in the background. */
export async function up(db: Knex): Promise<void> {
  const value = Buffer.from(JSON.stringify({ signature: '1' }));
  for (const id of await db('chronicle_types').whereNotNull('name').pluck('id'))
    await db('chronicle_meta')
      .insert({ name: `index:${id}`, value })
      .onConflict('name')
      .ignore();
}
