import { once } from 'node:events';
import { isAbsolute, join } from 'node:path';
import type { Readable, Writable } from 'node:stream';
import { Settings } from '../config/settings.js';
import { escapeCharacters } from '../lib/text.js';
import type { Services } from './services.js';

/** Who the audit log names for a command. */
export const ACTOR = 'command line';

/** The parts of `process` that commands use. Tests pass their own, to run a command without starting a process. */
export interface Surroundings {
  stdin: Readable & { isTTY?: boolean };
  stdout: Writable & { isTTY?: boolean };
  stderr: Writable & { isTTY?: boolean };
  env: NodeJS.ProcessEnv;
  cwd(): string;
  /** Called only when standard output can no longer be written. */
  exit(code: number): void;
}

/** Opens the database and wires the features together. It is handed in, since this folder may not import app/. */
export type OpenApp = (settings: Settings, warn: (message: string) => void) => Promise<Services>;

/** `--config` and `--set`, which every command takes. */
export interface GlobalOptions {
  config?: string;
  set?: Record<string, string>;
}

/** Settings by key that a command's own options give, such as `--port`. */
export type SettingFlags = Record<string, string | undefined>;

/** What each command is handed: its input and output, its settings and the app. */
export class Context {
  /** A command sets this to end with another code than 0 without reporting an error. */
  exitCode = 0;

  constructor(
    readonly io: Surroundings,
    private readonly openApp: OpenApp,
    private readonly globalOptions: () => GlobalOptions,
  ) {}

  /** Writes to standard output. It waits for a slow reader, so that a long result does not pile up in memory. */
  async write(text: string): Promise<void> {
    if (!this.io.stdout.write(text)) await once(this.io.stdout, 'drain');
  }

  /** Writes a line of the result to standard output. */
  print(line: string): Promise<void> {
    return this.write(`${line}\n`);
  }

  /** Prints rows in aligned columns. Control characters are escaped, since a terminal would obey them. */
  async printTable(rows: readonly (readonly string[])[]): Promise<void> {
    const escaped = rows.map((row) => row.map((cell) => escapeCharacters(cell)));
    const widths = (escaped[0] ?? []).map((_, column) =>
      Math.max(...escaped.map((row) => row[column]?.length ?? 0)),
    );
    for (const row of escaped) {
      const cells = row.map((cell, column) => cell.padEnd(widths[column] ?? 0));
      await this.print(cells.join('  ').trimEnd());
    }
  }

  /** Writes a message to standard error, where it stays out of a piped result. */
  tell(message: string): void {
    this.io.stderr.write(`${message}\n`);
  }

  warn(message: string): void {
    this.tell(`Warning: ${message}`);
  }

  /** Where a path from the command line leads. Unlike `resolve`, `join` keeps the slash that marks a folder. */
  absolutePath(path: string): string {
    return isAbsolute(path) ? path : join(this.io.cwd(), path);
  }

  /** The settings, with those of `flags` that are defined counting as `--set`. */
  settings(flags: SettingFlags = {}): Settings {
    const { config, set } = this.globalOptions();
    const given = Object.entries(flags).filter((flag): flag is [string, string] => flag[1] !== undefined);
    return new Settings({
      flags: { ...set, ...Object.fromEntries(given) },
      file: config,
      env: this.io.env,
      cwd: this.io.cwd(),
    });
  }

  /** Opens the app, which migrates the database, for the length of one command. */
  async withApp(work: (app: Services) => Promise<void>, settings: Settings = this.settings()): Promise<void> {
    const app = await this.openApp(settings, (message) => this.warn(message));
    try {
      await work(app);
    } finally {
      await app.close();
    }
  }
}
