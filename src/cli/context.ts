import { once } from 'node:events';
import { type Command, InvalidArgumentError, Option } from 'commander';
import { type App, openApp } from '../app/open-app.js';
import { fullName, type TrackedType } from '../catalog/catalog.js';
import { Settings } from '../config/settings.js';
import { notFound } from '../lib/refusal.js';
import { spellOut } from '../lib/text.js';

/** Who the audit log names for a command. */
export const ACTOR = 'command line';

/** Results go to standard output. It waits for a slow reader, so that a long result takes no memory. */
export async function print(line: string): Promise<void> {
  if (!process.stdout.write(`${line}\n`)) await once(process.stdout, 'drain');
}

/** Messages go to standard error. */
export function tell(message: string): void {
  process.stderr.write(`${message}\n`);
}

export function warn(message: string): void {
  tell(`Warning: ${message}`);
}

/** Collects a repeated `NAME=VALUE` option. */
export function collectPairs(pair: string, earlier: Record<string, string> = {}): Record<string, string> {
  const [, name, value] = /^([^=]+)=(.*)$/s.exec(pair) ?? [];
  if (name === undefined || value === undefined) throw new InvalidArgumentError('Write it as NAME=VALUE.');
  return { ...earlier, [name.trim()]: value };
}

/** The settings, with those of `flags` that are defined counting as `--set`. */
export function settingsOf(command: Command, flags: Record<string, string | undefined> = {}): Settings {
  const { config, set } = command.optsWithGlobals<{ config?: string; set?: Record<string, string> }>();
  const given = Object.entries(flags).filter((flag): flag is [string, string] => flag[1] !== undefined);
  return new Settings({
    flags: { ...set, ...Object.fromEntries(given) },
    file: config,
    env: process.env,
    cwd: process.cwd(),
  });
}

/** Opens the app, which migrates the database, for the length of one command. */
export async function withApp(
  command: Command,
  work: (app: App) => Promise<void>,
  flags?: Record<string, string | undefined>,
): Promise<void> {
  const app = await openApp(settingsOf(command, flags), warn);
  try {
    await work(app);
  } finally {
    await app.close();
  }
}

export function inOption(description: string): Option {
  return new Option('--in <source/type>', description);
}

/** The types that `--in` names: one type, all of a source, or all. Names may hold slashes, so the whole is matched. */
export async function typesIn(app: App, name: string | undefined): Promise<TrackedType[]> {
  const { sources, types } = await app.catalog.contents(0);
  if (name === undefined) return [...types];
  const exact = types.find((type) => fullName(type) === name);
  if (exact) return [exact];
  if (sources.some((source) => source.name === name)) return types.filter((type) => type.source === name);
  throw notFound(
    `There is no source or type "${name}". Write --in SOURCE/TYPE; "chronicle type list" shows them.`,
  );
}

/** Lines of cells, padded to line up. Control characters are escaped, since a terminal would obey them. */
export async function printTable(rows: readonly (readonly string[])[]): Promise<void> {
  const safe = rows.map((row) => row.map((cell) => spellOut(cell)));
  const widths = (safe[0] ?? []).map((_, column) => Math.max(...safe.map((row) => row[column]?.length ?? 0)));
  for (const row of safe)
    await print(
      row
        .map((cell, column) => cell.padEnd(widths[column] ?? 0))
        .join('  ')
        .trimEnd(),
    );
}
