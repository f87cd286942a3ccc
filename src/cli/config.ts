import type { Command } from 'commander';
import { isPlainSetting } from '../catalog/type-options.js';
import { Plugins } from '../plugins/registry.js';
import type { Context } from './context.js';

export function configCommand(program: Command, context: Context): void {
  program
    .command('config')
    .description('show the settings in force and where each came from, with secrets masked')
    .action(async () => {
      const settings = context.settings();
      // TransactionBody the app reports a plugin that does not load. Until that is mended, any option may be a secret.
      const plugins = await Plugins.load(settings, () => {}).catch(() => undefined);
      // Printed before the database is opened, since a wrong setting is what most often keeps it shut.
      await context.printTable(
        settings
          .describe((name) => plugins !== undefined && isPlainSetting(name, plugins.all))
          .map(({ name, value, origin }) => [`${name} = ${value}`, `; ${origin}`]),
      );
      await context.withApp(async () => {}, settings);
    });
}
