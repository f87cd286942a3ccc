import { readFileSync } from 'node:fs';
import { MIGRATIONS } from '../../migrations/index.js';
import { targetFromUrl } from '../../src/config/database-target.js';
import { Database } from '../../src/db/database.js';

/** Reads what `make-fixtures.js` wrote for a release. */
export function readRelease(release) {
  const read = (name) => readFileSync(new URL(`${release}/${name}.ndjson`, import.meta.url), 'utf8');
  const [{ migrations, keys }, ...rows] = read('database')
    .trimEnd()
    .split('\n')
    .map((line) => JSON.parse(line));
  return { migrations, keys, rows, exported: read('export') };
}

/** Fills an empty database as a release left it: its own migrations and no later one, and its rows. */
export async function restoreDatabase(url, { migrations, rows }) {
  const database = await Database.connect(targetFromUrl(url, '/', 'The URL'));
  const { db, target } = database;
  try {
    await db.migrate.latest({
      tableName: 'chronicle_migrations',
      disableTransactions: true,
      migrationSource: {
        getMigrations: async () => migrations,
        getMigrationName: (name) => name,
        getMigration: async (name) => ({ up: MIGRATIONS.get(name), down() {} }),
      },
    });
    await db.transaction(async (trx) => {
      await trx('chronicle_clock').delete();
      for (const table of new Set(rows.map(([table]) => table))) {
        const own = rows.flatMap(([name, cells]) => (name === table ? withBytes(cells) : []));
        await trx.batchInsert(table, own, 100);
        // The other databases move a counter past the ids that are inserted.
        if (target.engine === 'postgres' && 'id' in own[0])
          await trx.raw(`select setval(pg_get_serial_sequence('${table}', 'id'), max(id)) from ${table}`);
      }
    });
  } finally {
    await database.close();
  }
}

function withBytes(cells) {
  return Object.fromEntries(
    Object.entries(cells).map(([column, cell]) => [
      column,
      cell?.hex === undefined ? cell : Buffer.from(cell.hex, 'hex'),
    ]),
  );
}
