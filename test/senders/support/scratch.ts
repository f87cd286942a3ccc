import { mkdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';

export const SENDERS_FOLDER = resolve(process.env.TEST_SENDERS_FOLDER ?? join(tmpdir(), 'chronicle-senders'));
/** It lasts until the next run, so that its histories can be read in a browser. */
export const DATABASE = join(SENDERS_FOLDER, 'history.db');

/** Vitest calls this once, before the tests. */
export function setup() {
  mkdirSync(SENDERS_FOLDER, { recursive: true });
  for (const suffix of ['', '-wal', '-shm']) rmSync(DATABASE + suffix, { force: true });
}
