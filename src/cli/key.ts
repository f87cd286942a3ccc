import type { Command } from 'commander';
import { parseKeyScope } from '../access/keys/api-keys.js';
import { formatInstant } from '../json/dates.js';
import { notFound } from '../lib/refusal.js';
import { ACTOR, type Context } from './context.js';

export function keyCommand(program: Command, context: Context): void {
  const key = program.command('key').description('create, revoke and list API keys');
  key
    .command('create <name>')
    .description('create a key and print it; it is never shown again')
    .option('--scope <scope>', 'write, read or read,write', 'write')
    .option('--source <name>', 'limit it to one source')
    .action((name: string, options: { scope: string; source?: string }) =>
      context.withApp(async (app) => {
        const sourceId = options.source === undefined ? null : (await app.catalog.source(options.source)).id;
        await context.print(
          await app.keys.create({ name, scope: parseKeyScope(options.scope), sourceId }, ACTOR),
        );
      }),
    );
  key
    .command('revoke <name>')
    .description('revoke a key')
    .action((name: string) =>
      context.withApp(async (app) => {
        // Keys imported from PHP Chronicle can share a name.
        const named = (await app.keys.list()).filter((each) => each.name === name && each.revokedAt === null);
        if (named.length === 0)
          throw notFound(`No key in use is named "${name}". "chronicle key list" shows them.`);
        for (const each of named) await app.keys.revoke(each, ACTOR);
        context.tell(
          named.length === 1 ? `Revoked the key ${name}.` : `Revoked the ${named.length} keys named ${name}.`,
        );
      }),
    );
  key
    .command('list')
    .description('list the keys in use')
    .action(() =>
      context.withApp(async (app) => {
        const { sources } = await app.catalog.contents();
        const keys = (await app.keys.list()).filter((each) => each.revokedAt === null);
        await context.printTable(
          keys.map(({ name, scope, sourceId, lastUsedAt }) => [
            name,
            scope,
            sources.find((source) => source.id === sourceId)?.name ?? 'all sources',
            lastUsedAt === null ? 'never used' : `last used ${formatInstant(lastUsedAt)}`,
          ]),
        );
      }),
    );
}
