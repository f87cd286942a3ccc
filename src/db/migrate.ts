import type { Knex } from 'knex';
import { MIGRATIONS } from '../../migrations/index.js';
import { maskPassword } from '../config/database-target.js';
import { invalid, Refusal } from '../lib/refusal.js';
import { type ClusterLock, prepareClusterLocks, withClusterLock } from './cluster-locks.js';
import { explainFailure, lacksRights } from './connect/explain-failure.js';
import type { Database } from './database.js';

const TABLE = 'chronicle_migrations';

const LOCK: ClusterLock = { name: 'migration', poll: 100, deadAfter: 10_000, giveUpAfter: 3_600_000 };

const CONFIG: Knex.MigratorConfig = {
  tableName: TABLE,
  disableTransactions: true,
  migrationSource: {
    getMigrations: async () => [...MIGRATIONS.keys()],
    getMigrationName: (name: string) => name,
    getMigration: async (name: string) => ({
      up: MIGRATIONS.get(name) as Knex.Migration['up'],
      down: () => Promise.reject(new Error('Migrations only run forwards.')),
    }),
  },
};

/**
 * Brings a database up to date and returns warnings. Refuses, untouched, a database of PHP Chronicle or a newer
 * release.
 */
export async function migrate(database: Database): Promise<string[]> {
  const { db, dialect } = database;
  const location = maskPassword(database.target.location);
  try {
    const applied = await database.retrying(() => countAppliedMigrations(db, location));
    const warnings = await database.retrying(() => dialect.prepare(db));
    database.clustered = (await dialect.isCluster?.(db)) ?? false;
    if (database.clustered) await database.retrying(() => prepareClusterLocks(db));
    if (applied < MIGRATIONS.size) {
      const apply = (): Promise<void> => applyMigrations(database, location);
      await (database.clustered ? withClusterLock(database, LOCK, apply) : apply());
    }
    return warnings;
  } catch (error) {
    if (error instanceof Refusal && !database.isOutage(error)) throw error;
    const advice = lacksRights(error) ? 'Its user must be able to create and alter tables.' : '';
    throw new Refusal(
      'unavailable',
      database.isOutage(error)
        ? `The database at ${location} cannot be opened: ${explainFailure(error, 'Check db.chronicle.url.')}`
        : `The database at ${location} cannot be set up: ${explainFailure(error, advice)}`,
    );
  }
}

function applyMigrations(database: Database, location: string): Promise<void> {
  // The migrator knows only Knex's own transactions, and would start one inside ours.
  const apply = async (trx: Knex): Promise<void> => {
    await database.allowSilence(trx, Number.POSITIVE_INFINITY);
    await database.dialect.withMigrationLock(trx, async () => {
      // Whoever held the lock before may have done it all, or been a newer release.
      if ((await countAppliedMigrations(trx, location)) === MIGRATIONS.size) return;
      // Knex's own lock is a flag that a killed process leaves set. Our lock ends with its holder.
      await trx.migrate.forceFreeMigrationsLock(CONFIG);
      await trx.migrate.latest(CONFIG);
    });
  };
  return database.retrying(() => database.db.transaction(apply));
}

async function countAppliedMigrations(db: Knex, location: string): Promise<number> {
  if (await db.schema.hasTable('chronicle_logs')) {
    throw invalid(
      `${location} holds PHP Chronicle's tables and was left untouched. Point db.chronicle.url at a new, ` +
        'empty database, then copy the history with: chronicle import-php OLD_DATABASE_URL',
    );
  }
  const names: string[] = (await db.schema.hasTable(TABLE)) ? await db(TABLE).pluck('name') : [];
  const unknown = names.find((name) => !MIGRATIONS.has(name));
  if (unknown !== undefined) {
    throw invalid(
      `${location} was written by a newer release (migration ${unknown}) and was left untouched. ` +
        'Upgrade Chronicle, or restore a backup made before that release.',
    );
  }
  return new Set(names).size;
}
