import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import Sqlite from 'better-sqlite3';

// The entry point of the thread that holds a SQLite connection. It answers its requests in order.

export type Request =
  | { sql: string; bindings: readonly unknown[] }
  /** Each statement runs once for every `width` of its cells. */
  | { bulk: readonly { sql: string; width: number; cells: readonly unknown[] }[] }
  | 'close';

export interface Reply {
  rows?: Record<string, unknown>[];
  changes?: number;
  lastID?: number | bigint;
  /** An error loses its code on the way between threads, so it travels as plain fields. */
  failure?: { message: string; code: unknown };
}

const PRAGMAS = [
  // Short, so that this process's reads can run before a blocked transaction is tried again.
  'busy_timeout = 100',
  // Applies to new files only. Small, since a commit touches many index pages and writes each page whole.
  'page_size = 2048',
  'synchronous = FULL',
  'secure_delete = ON',
  // Commits rewrite the same index pages, and a longer log lets one checkpoint copy each of them once.
  'wal_autocheckpoint = 8000',
  'journal_size_limit = 33554432',
];
const MAX_STATEMENTS = 200;

const port = parentPort as MessagePort;
const statements = new Map<string, Sqlite.Statement>();
let connection: Sqlite.Database | undefined;

function connect(): Sqlite.Database {
  const db = new Sqlite(workerData as string);
  try {
    for (const pragma of PRAGMAS) db.pragma(pragma);
  } catch (error) {
    db.close();
    throw error;
  }
  return db;
}

function prepare(sql: string): Sqlite.Statement {
  connection ??= connect();
  const statement = statements.get(sql) ?? connection.prepare(sql);
  if (statements.size >= MAX_STATEMENTS) statements.clear();
  // Pragmas are not cached, since some do their work when they are prepared, not when they run.
  if (!/^pragma/i.test(sql)) statements.set(sql, statement);
  return statement;
}

function answer(request: Request): Reply {
  if (request === 'close') {
    connection?.close();
    return {};
  }
  if ('bulk' in request) {
    for (const { sql, width, cells } of request.bulk) {
      const statement = prepare(sql);
      for (let at = 0; at < cells.length; at += width) statement.run(...cells.slice(at, at + width));
    }
    return {};
  }
  const statement = prepare(request.sql);
  if (statement.reader) return { rows: statement.all(request.bindings) as Record<string, unknown>[] };
  const { changes, lastInsertRowid } = statement.run(request.bindings);
  return { changes, lastID: lastInsertRowid };
}

port.on('message', (request: Request) => {
  try {
    port.postMessage(answer(request));
  } catch (error) {
    const { message, code } = error as Error & { code?: unknown };
    port.postMessage({ failure: { message, code } } satisfies Reply);
  }
});
