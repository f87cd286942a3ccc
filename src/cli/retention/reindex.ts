import type { Command } from 'commander';
import { fullName } from '../../catalog/catalog.js';
import { Refusal } from '../../lib/refusal.js';
import { counted } from '../../lib/text.js';
import type { Reindexed } from '../../search/reindex/reindex.js';
import type { Context } from '../context.js';
import { inOption, typesIn } from '../options.js';

export function reindexCommand(program: Command, context: Context): void {
  program
    .command('reindex')
    .description('check every snapshot, and build the search indexes, counts and titles anew from them')
    .addOption(inOption('only this source or type'))
    .action((flags: { in?: string }) =>
      context.withApp(async (app) => {
        let foundDamage = false;
        await app.reindex(await typesIn(app, flags.in), {
          onWait: () => context.tell('Another reindex is running, or has just been killed. Waiting for it.'),
          async onType(result): Promise<void> {
            await printResult(context, result);
            if (result.damaged.size > 0) foundDamage = true;
          },
        });
        if (!foundDamage) return;
        throw new Refusal(
          'conflict',
          'The snapshots above are missing or do not match their hashes. All else was reindexed. ' +
            'Restore a backup, or erase those objects.',
        );
      }),
    );
}

async function printResult(context: Context, { type, objects, versions, damaged }: Reindexed): Promise<void> {
  const name = fullName(type);
  await context.print(`${name}: reindexed ${counted(versions, 'version')} of ${counted(objects, 'object')}`);
  for (const [objectId, numbers] of damaged) {
    const which = `${numbers.size === 1 ? 'version' : 'versions'} ${[...numbers].join(', ')}`;
    await context.print(`${name}: damaged: ${which} of ${JSON.stringify(objectId)}`);
  }
}
