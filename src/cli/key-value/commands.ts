import { type Command, Option } from 'commander';
import type { TrackedType } from '../../catalog/catalog.js';
import { fullName } from '../../catalog/catalog.js';
import { keyValueType } from '../../ingest/key-value/key-value-store.js';
import { stateOf } from '../../ingest/key-value/revision.js';
import { DEFAULT_SOURCE, DEFAULT_TYPE } from '../../ingest/posted-versions.js';
import { streamJsonArray } from '../../json/array-text.js';
import { stringifyJson } from '../../json/exact-json.js';
import { parsePointInTime } from '../../json/time-bounds.js';
import { notFound } from '../../lib/refusal.js';
import { escapeCharacters } from '../../lib/text.js';
import { ACTOR, type Context } from '../context.js';
import { inOption, wholeNumber } from '../options.js';
import type { Services } from '../services.js';
import { readValue } from './value.js';

const DEFAULT_NAME = `${DEFAULT_SOURCE}/${DEFAULT_TYPE}`;
const SINGLE_DASH_FLAG = /^-(?:version|time|config)(?:=|$)/;
const INDENT = 2;
/** The exit code of `check` for a value that differs from the stored one. */
const CHANGED = 1;

interface StoreOptions {
  in: string;
}

export function keyValueCommands(program: Command, context: Context): void {
  const addCommand = (usage: string, description: string): Command =>
    program.command(usage).description(description).addOption(inOption('the type').default(DEFAULT_NAME));

  addCommand(
    'put <key> [json]',
    'store a value, from the argument or standard input, if it has changed',
  ).action((key: string, json: string | undefined, options: StoreOptions) =>
    withStore(context, options, async (type, app) => {
      const revision = await app.keyValue.put(
        type,
        key,
        await readValue(context, json, app.settings.get('chronicle.max_body')),
        ACTOR,
      );
      if (revision) await context.print(stringifyJson(revision, INDENT));
    }),
  );

  addCommand(
    'check <key> [json]',
    'store nothing, and exit with 0 if a value is unchanged, 1 if changed, 2 on error',
  ).action((key: string, json: string | undefined, options: StoreOptions) =>
    withStore(context, options, async (type, app) => {
      const revision = await app.keyValue.check(
        type,
        key,
        await readValue(context, json, app.settings.get('chronicle.max_body')),
      );
      if (!revision) return;
      context.exitCode = CHANGED;
      await context.print(stringifyJson(revision, INDENT));
    }),
  );

  addCommand('get <key>', "print a key's value")
    .addOption(
      new Option('--version <number>', 'the value in this version')
        .argParser(wholeNumber('It must be a whole number.'))
        .conflicts('time'),
    )
    .option('--time <time>', 'the value at epoch seconds, a date, or a duration from now such as -1h30m')
    .action((key: string, options: StoreOptions & { version?: number; time?: string }) =>
      withStore(context, options, async (type, app) => {
        const { version, time } = options;
        const choice = { number: version, at: time === undefined ? undefined : parsePointInTime(time) };
        const found = await app.reader.version(await app.reader.object(type, key), choice);
        await context.print(stringifyJson(stateOf(key, found), INDENT));
      }),
    );

  addCommand('keys', 'list the keys, one a line')
    .option('--json', 'print a JSON array')
    .action((options: StoreOptions & { json?: boolean }) =>
      withStore(context, options, async (type, app) => {
        if (options.json) return printArray(context, app.keyValue.keys(type));
        for await (const keys of app.keyValue.keys(type))
          if (keys.length > 0) await context.print(keys.map(asLine).join('\n'));
      }),
    );

  addCommand('log <key>', "print a key's revisions, oldest first").action(
    (key: string, options: StoreOptions) =>
      withStore(context, options, async (type, app) =>
        printArray(context, app.keyValue.log(await app.reader.object(type, key))),
      ),
  );
}

/** Turns `-time` into `--time`, and so on, for scripts written for SCDS, whose long flags have one dash. */
export function expandSingleDashFlags(args: readonly string[]): string[] {
  // Whatever follows `--` is an argument, even if it looks like a flag.
  const end = args.includes('--') ? args.indexOf('--') : args.length;
  return args.map((arg, index) => (index < end && SINGLE_DASH_FLAG.test(arg) ? `-${arg}` : arg));
}

function withStore(
  context: Context,
  { in: name }: StoreOptions,
  work: (type: TrackedType, app: Services) => Promise<void>,
): Promise<void> {
  return context.withApp(async (app) => {
    if (name === DEFAULT_NAME)
      return work(await keyValueType(app.catalog, DEFAULT_SOURCE, DEFAULT_TYPE), app);
    // Names may hold slashes, so the text is compared whole instead of being split.
    const type = (await app.catalog.contents()).types.find((each) => fullName(each) === name);
    if (!type)
      throw notFound(`There is no type "${name}". Write --in SOURCE/TYPE; "chronicle type list" shows them.`);
    return work(type, app);
  });
}

async function printArray(context: Context, pages: AsyncIterable<readonly unknown[]>): Promise<void> {
  for await (const piece of streamJsonArray(pages, INDENT)) await context.write(piece);
  await context.print('');
}

/**
 * A key with control characters is printed as a JSON string, since they would break the line or steer the terminal.
 * So is a key that starts with a quote, which could otherwise be taken for such a string.
 */
function asLine(key: string): string {
  if (!/^"|\p{Cc}/u.test(key)) return key;
  return escapeCharacters(JSON.stringify(key));
}
