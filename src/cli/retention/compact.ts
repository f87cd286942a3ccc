import bytes from 'bytes';
import type { Command } from 'commander';
import type { Context } from '../context.js';

export function compactCommand(program: Command, context: Context): void {
  program
    .command('compact')
    .description(
      "write SQLite's file anew, without free space or traces of what was removed; deliveries wait",
    )
    .action(() =>
      context.withApp(async (app) => {
        const { before, after } = await app.compact();
        const size = (count: number): string | null => bytes(count, { unitSeparator: ' ' });
        await context.print(`Compacted the database from ${size(before)} to ${size(after)}.`);
      }),
    );
}
