import type { Command } from 'commander';
import { fullName } from '../catalog/catalog.js';
import { canSync } from '../catalog/sync-options.js';
import { describeCounts } from '../ingest/sync/sync-table.js';
import { invalid } from '../lib/refusal.js';
import { escapeCharacters } from '../lib/text.js';
import type { Context } from './context.js';
import { inOption, typesIn } from './options.js';

interface Flags {
  in?: string;
  history?: boolean;
  dryRun?: boolean;
  allowDeletes?: boolean;
}

const CLEAR_LINE = '\r\x1b[2K';

export function syncCommand(program: Command, context: Context): void {
  program
    .command('sync')
    .description("read the senders' objects, and record what no webhook told of")
    .addOption(inOption('only this source or type'))
    .option('--history', 'also bring the past versions that the sender keeps')
    .option('--dry-run', 'say what would be recorded, and store nothing')
    .option('--allow-deletes', 'accept a listing that deletes most of a type')
    .action(({ in: where, allowDeletes, ...flags }: Flags) =>
      context.withApp(async (app) => {
        const named = await typesIn(app, where);
        // A type that is named by itself is refused with its own reason.
        const types = named.filter((type) => canSync(type) || fullName(type) === where);
        if (types.length === 0)
          throw invalid(
            'No type can sync. Give one its sender\'s token: "chronicle type set SOURCE TYPE --option api_token=…".',
          );
        const { stderr } = context.io;
        const failures: string[] = [];
        for (const type of types) {
          const name = fullName(type);
          if (flags.history && type.plugin?.read && !type.plugin.read.history)
            context.warn(`${name}: ${type.pluginId} gives no past versions.`);
          const { counts, error } = await app.syncer.sync(type, {
            ...flags,
            allowedDeletes: allowDeletes ? Infinity : 0,
            onWait: () =>
              context.tell(`${name} is being synced, or its sync has just been killed. Waiting for it.`),
            onProgress: (reached) =>
              stderr.isTTY && stderr.write(`${CLEAR_LINE}${name}: ${describeCounts(reached)}`),
          });
          if (stderr.isTTY) stderr.write(CLEAR_LINE);
          await context.print(`${name}: ${describeCounts(counts)}${flags.dryRun ? ' (dry run)' : ''}`);
          if (error)
            failures.push(
              escapeCharacters(
                `${name}: ${error}${counts.heldBack > 0 ? ' Add --allow-deletes for that.' : ''}`,
              ),
            );
        }
        if (failures.length > 0) throw invalid(failures);
      }),
    );
}
