import type { Command } from 'commander';
import type { Context } from '../context.js';
import { collectPairs, inOption } from '../options.js';
import type { ExportFlags } from './export.js';
import type { ImportFlags, PhpFlags } from './import.js';

/** The export and import code is loaded on demand, so that other commands start sooner. */
export function transferCommands(program: Command, context: Context): void {
  program
    .command('export')
    .description('write the history as NDJSON, one record a line')
    .option('--all', 'add the secret, users, keys, subscriptions, the audit log and failed deliveries')
    .option('-o, --output <file>', 'write to a file that only you can read, gzipped if it ends in .gz')
    .addOption(inOption('only this source or type'))
    .action((flags: ExportFlags) =>
      context.withApp(async (app) => (await import('./export.js')).runExport(context, app, flags)),
    );
  program
    .command('import <file>')
    .description('add what an export has and this database lacks; - reads standard input')
    .addOption(inOption('only this source or type'))
    .action((file: string, flags: ImportFlags) =>
      context.withApp(async (app) => (await import('./import.js')).runImport(context, app, file, flags)),
    );
  program
    .command('import-php <database_url>')
    .description('copy a PHP Chronicle database, only reading it; run it again to catch up')
    .option('--rename <old=new>', 'give a source another name', collectPairs)
    .option('--latin1', "PHP's connection to MySQL was latin1, so that é is stored as Ã©")
    .addOption(inOption('only the history of this source or type'))
    .action((url: string, flags: PhpFlags) =>
      context.withApp(async (app) => (await import('./import.js')).runPhpImport(context, app, url, flags)),
    );
}
