import type { Database, Db } from '../../db/database.js';
import { deleteMeta, readMeta, writeMeta } from '../../db/meta.js';
import { sqliteFileBytes, truncateWal, vacuumSqlite } from '../../db/sqlite-file.js';
import type { LockedTransaction } from '../../db/write-lock.js';
import { writeLocked } from '../../db/write-lock.js';

/** Set in the meta table from an erasure's last transaction until SQLite's files have been cleaned. */
const TRACES = 'erasure_traces';
/** Rebuilding a larger file would hold up deliveries for too long to be done unasked. */
const REBUILD_UP_TO = 200 * 1024 * 1024;

export const COMPACT_ADVICE =
  'The SQLite file is too large to be rebuilt while deliveries wait, so its free space may still hold a fragment. ' +
  'Run "chronicle compact" at a quiet time.';

/** Notes that SQLite's files may still hold what has been erased. */
export async function noteTraces({ database, db, commitId }: LockedTransaction): Promise<void> {
  if (database.target.engine === 'sqlite') await writeMeta(db, TRACES, String(commitId));
}

export async function hasTraces(db: Db): Promise<boolean> {
  return (await readMeta(db, TRACES)) !== undefined;
}

/** Clears SQLite's files of what was erased. Returns false if the file was too large to be rebuilt. */
export async function wipeTraces(database: Database, rebuildUpTo: number = REBUILD_UP_TO): Promise<boolean> {
  if (database.target.engine !== 'sqlite') return true;
  const noted = await readMeta(database.db, TRACES);
  // The write-ahead log is emptied first, so that no rebuild is wasted if a running backup prevents that.
  await truncateWal(database);
  const small = (await sqliteFileBytes(database)) <= rebuildUpTo;
  if (small) {
    await vacuumSqlite(database);
    await truncateWal(database);
  }
  await writeLocked(database, async ({ db }) => {
    // A changed value means that another erasure ended meanwhile, whose traces are still to be wiped.
    if ((await readMeta(db, TRACES)) === noted) await deleteMeta(db, TRACES);
  });
  return small;
}
