import bytes from 'bytes';
import type { Command } from 'commander';
import { emptyLog, fileBytes, rebuildFile } from '../../db/sqlite-file.js';
import { invalid } from '../../lib/refusal.js';
import type { Context } from '../context.js';

export function compactCommand(program: Command, context: Context): void {
  program
    .command('compact')
    .description(
      "write SQLite's file anew, without free space or traces of what was removed; deliveries wait",
    )
    .action(() =>
      context.withApp(async ({ database }) => {
        if (database.target.engine !== 'sqlite')
          throw invalid('This is for SQLite. Use VACUUM FULL on PostgreSQL, and OPTIMIZE TABLE on MySQL.');
        const size = async (): Promise<string | null> =>
          bytes(await fileBytes(database), { unitSeparator: ' ' });
        const before = await size();
        await rebuildFile(database);
        await emptyLog(database);
        await context.print(`Compacted the database from ${before} to ${await size()}.`);
      }),
    );
}
