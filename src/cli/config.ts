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
      // If a plugin does not load, nothing says which options are secret, so all are masked.
      const plugins = await Plugins.load(settings, () => {}).catch(() => undefined);
      const isPlain = (name: string): boolean => plugins !== undefined && isPlainSetting(name, plugins.all);
      const rows = settings
        .describe(isPlain)
        .map(({ name, value, origin }) => [`${name} = ${value}`, `; ${origin}`]);
      await context.printTable(rows);
      // Opening the app reports bad plugins and database settings. It comes last, so that the table is shown even then.
      await context.withApp(async () => {}, settings);
    });
}
