import { createRequire } from 'node:module';
import { Worker } from 'node:worker_threads';
import type { Knex } from 'knex';
import { packagePath } from '../../lib/package-files.js';
import type { Reply, Request } from './sqlite-worker.js';

/**
 * A SQLite connection in a thread of its own. The driver is synchronous, so on the main thread every flush to
 * disk, long query and wait for another process would hold up all requests.
 */
export class SqliteThread {
  /** Set once the thread has died. The pool then replaces it. */
  failure: Error | undefined;
  private readonly worker: Worker;
  private readonly waiting: { resolve(reply: Reply): void; reject(error: Error): void }[] = [];

  constructor(filename: string) {
    this.worker = new Worker(packagePath('dist', 'src', 'db', 'engines', 'sqlite-worker.js'), {
      workerData: filename,
      execArgv: [],
      // A small heap is enough, since the thread keeps no data between requests.
      resourceLimits: { maxYoungGenerationSizeMb: 4 },
    });
    this.worker.on('message', (reply: Reply) => {
      const caller = this.waiting.shift();
      if (this.waiting.length === 0) this.worker.unref();
      if (reply.failure) caller?.reject(Object.assign(new Error(reply.failure.message), reply.failure));
      else caller?.resolve(reply);
    });
    this.worker.on('error', (error) => {
      this.failure = error;
      for (const { reject } of this.waiting.splice(0)) reject(error);
    });
  }

  ask(request: Request): Promise<Reply> {
    return new Promise((resolve, reject) => {
      if (this.failure) throw this.failure;
      this.worker.postMessage(request);
      this.waiting.push({ resolve, reject });
      // The thread keeps the process alive only while a request is waiting.
      if (this.waiting.length === 1) this.worker.ref();
    });
  }

  async close(): Promise<void> {
    await this.ask('close').finally(() => this.worker.terminate());
  }
}

interface Query {
  sql: string;
  bindings?: readonly unknown[];
}

/** Knex's own better-sqlite3 client, with its connection in a thread. `_query` is private, so Knex's version is pinned. */
export function threadedClient(filename: string): typeof Knex.Client {
  const Client: typeof Knex.Client = createRequire(import.meta.url)('knex/lib/dialects/better-sqlite3');
  return class extends Client {
    override async acquireRawConnection(): Promise<SqliteThread> {
      return new SqliteThread(filename);
    }

    override destroyRawConnection(thread: SqliteThread): Promise<void> {
      return thread.close();
    }

    async _query(thread: SqliteThread, query: Query): Promise<Query> {
      const bindings = (query.bindings ?? []).map((value) =>
        typeof value === 'boolean' || value instanceof Date ? Number(value) : value,
      );
      const { rows, ...context } = await thread.ask({ sql: query.sql, bindings });
      // A Buffer arrives from another thread as a plain Uint8Array.
      for (const row of rows ?? []) {
        for (const column in row) {
          const cell = row[column];
          if (cell instanceof Uint8Array)
            row[column] = Buffer.from(cell.buffer, cell.byteOffset, cell.length);
        }
      }
      return Object.assign(query, { response: rows ?? context, context });
    }
  };
}
