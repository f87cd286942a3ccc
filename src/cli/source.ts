import type { Command } from 'commander';
import { ACTOR, type Context } from './context.js';

export function sourceCommand(program: Command, context: Context): void {
  const source = program.command('source').description('add and list sources');
  source
    .command('add <name>')
    .description('add a source')
    .option('--description <text>', 'what it is', '')
    .action((name: string, { description }: { description: string }) =>
      context.withApp(async (app) => {
        await app.catalogEditor.addSource({ name, description }, ACTOR);
        context.tell(`Added the source ${name}.`);
      }),
    );
  source
    .command('list')
    .description('list the sources')
    .action(() =>
      context.withApp(async (app) => {
        await context.printTable(
          (await app.catalog.contents()).sources.map(({ name, description }) => [name, description]),
        );
      }),
    );
}
