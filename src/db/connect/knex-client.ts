import { createRequire } from 'node:module';
import type { Knex } from 'knex';

/** Knex's own client for a server, which gets its connections from `connect`. */
export function clientUsing(
  dialect: 'postgres' | 'mysql2',
  connect: () => Promise<unknown>,
): typeof Knex.Client {
  const Client: typeof Knex.Client = createRequire(import.meta.url)(`knex/lib/dialects/${dialect}`);
  return class extends Client {
    override acquireRawConnection(): Promise<unknown> {
      return connect();
    }
  };
}
