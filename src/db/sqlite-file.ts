import { setTimeout as sleep } from 'node:timers/promises';
import { invalid, Refusal } from '../lib/refusal.js';
import type { Database } from './database.js';

const WAIT_FOR_READERS = 10_000;

export async function sqliteFileBytes({ db }: Database): Promise<number> {
  const [{ bytes }] = await db.raw(
    'select page_count * page_size as bytes from pragma_page_count, pragma_page_size',
  );
  return bytes;
}

/**
 * Writes the file anew, while every writer waits. `secure_delete` zeroes a deleted row, but not the stale copy
 * that may be left in a page's free space from when the row was moved to another page.
 */
export async function vacuumSqlite(database: Database): Promise<void> {
  await database.retrying(() => database.db.raw('vacuum'));
}

/** Moves the write-ahead log into the file and truncates the log, which holds earlier states of pages. */
export async function truncateWal(database: Database): Promise<void> {
  const deadline = Date.now() + WAIT_FOR_READERS;
  for (;;) {
    const [{ busy }] = await database.retrying(() => database.db.raw('pragma wal_checkpoint(truncate)'));
    if (!busy) return;
    if (Date.now() > deadline) {
      throw new Refusal(
        'conflict',
        "Another program is reading the database, so SQLite's write-ahead log still holds what was removed. " +
          'Run this again when that has finished.',
      );
    }
    await sleep(50);
  }
}

/** Writes SQLite's file anew, without free space. Returns its bytes before and after. */
export async function compact(database: Database): Promise<{ before: number; after: number }> {
  if (database.target.engine !== 'sqlite')
    throw invalid('This is for SQLite. Use VACUUM FULL on PostgreSQL, and OPTIMIZE TABLE on MySQL.');
  const before = await sqliteFileBytes(database);
  await vacuumSqlite(database);
  await truncateWal(database);
  return { before, after: await sqliteFileBytes(database) };
}
