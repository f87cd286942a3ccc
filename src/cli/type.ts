import type { Command } from 'commander';
import { fullName, type TrackedType } from '../catalog/catalog.js';
import type { TypeFields } from '../catalog/catalog-tables.js';
import { missingCommasInOptions } from '../catalog/missing-commas.js';
import { canSync } from '../catalog/sync-options.js';
import { missingOptions, twoSecretsNotice } from '../catalog/type-options.js';
import { checkApiAccess } from '../ingest/sync/check-access.js';
import { ACTOR, type Context } from './context.js';
import { collectPairs } from './options.js';
import type { Services } from './services.js';

interface TypeOptions {
  plugin?: string;
  option?: Record<string, string>;
  description?: string;
}

export function typeCommand(program: Command, context: Context): void {
  const type = program.command('type').description("add, change and list a source's types");
  withTypeOptions(type.command('add <source> <type>'))
    .description('add a type')
    .action((source: string, name: string, options: TypeOptions) =>
      context.withApp(async (app) => {
        const fields = {
          name,
          description: options.description ?? '',
          pluginId: options.plugin ?? null,
          storedOptions: options.option ?? {},
        };
        const owner = await app.catalog.source(source);
        await checkAccess(
          app,
          app.catalog.unsaved(source, name),
          app.catalogEditor.checkType(fields),
          options,
        );
        const added = await app.catalogEditor.addType(owner, fields, ACTOR);
        await app.failedDeliveries.applyTypes();
        const webhook = added.plugin?.takesNoWebhooks
          ? ''
          : ` Its webhook URL is ${app.links.webhook(added)}`;
        context.tell(`Added the type ${fullName(added)}.${webhook}`);
        warnAboutOptions(context, added, options);
      }),
    );
  withTypeOptions(type.command('set <source> <type>'))
    .description('change a type; options that are not given are kept, and an empty one is removed')
    .action((source: string, name: string, options: TypeOptions) =>
      context.withApp(async (app) => {
        const current = await app.catalog.type(source, name);
        const fields = {
          name,
          description: options.description ?? current.description,
          pluginId: options.plugin ?? current.pluginId,
          storedOptions: { ...current.storedOptions, ...options.option },
        };
        await checkAccess(app, current, app.catalogEditor.checkType(fields, current), options);
        const changed = await app.catalogEditor.changeType(current, fields, ACTOR);
        await app.failedDeliveries.applyTypes();
        context.tell(`Changed the type ${fullName(changed)}.`);
        warnAboutOptions(context, changed, options);
      }),
    );
  type
    .command('list')
    .description('list the types, each with its plugin and webhook URL')
    .action(() =>
      context.withApp(async (app) => {
        const { types } = await app.catalog.contents();
        await context.printTable(
          types.map((each) => [fullName(each), each.pluginId ?? '-', app.links.webhook(each)]),
        );
      }),
    );
}

/** Tries a new URL or token before it is saved. */
async function checkAccess(
  app: Services,
  type: TrackedType,
  fields: TypeFields,
  { option }: TypeOptions,
): Promise<void> {
  const draft = app.catalog.resolve({ ...type, ...fields }, type.source);
  // Whoever runs a command can read the settings, so a token from there may go to any URL.
  if (!draft.lockedOptions.has('api_token')) await checkApiAccess(app, draft, type);
  else if (option?.api_url) await app.syncer.check(draft);
}

function withTypeOptions(command: Command): Command {
  return command
    .option('--plugin <id>', 'the plugin that reads its deliveries')
    .option('--option <name=value>', 'an option of the type or its plugin', collectPairs)
    .option('--description <text>', 'what it holds');
}

function warnAboutOptions(context: Context, type: TrackedType, given: TypeOptions): void {
  if (type.pluginId === null)
    context.warn('The type has no plugin, so it refuses webhooks. Give it one with --plugin.');
  const missing = missingOptions(type);
  if (missing.length > 0)
    context.warn(
      `Deliveries are refused until these options are set: ${missing.map(({ name }) => name).join(', ')}.`,
    );
  for (const warning of missingCommasInOptions(type.storedOptions)) context.warn(warning);
  if (canSync(type) && (given.option?.api_url || given.option?.api_token))
    context.tell(`The sender's API answers. To read what it has, run: chronicle sync --in ${fullName(type)}`);
  const notice = twoSecretsNotice(given.option?.secret);
  if (notice) context.tell(notice);
  for (const [name, origin] of type.lockedOptions) {
    if (given.option?.[name] !== undefined)
      context.warn(`The option ${name} is overruled by a setting (${origin}).`);
  }
}
