import { constants } from 'node:os';
import { setFlagsFromString } from 'node:v8';
import type { Command } from 'commander';
import { setupLink } from '../access/sign-in/setup.js';
import type { App } from '../app/open-app.js';
import { print, withApp } from './context.js';

export interface ListenOptions {
  host?: string;
  port?: string;
}

export function serveCommand(program: Command): void {
  withListenOptions(program.command('serve'))
    .description('receive webhooks, and serve the pages and the API')
    .action((options: ListenOptions, command: Command) => {
      // Loads while the database is being opened.
      void loadServer();
      return withApp(command, (app) => serve(app, () => announceSetup(app)), listenFlags(options));
    });
}

export function withListenOptions(command: Command): Command {
  return command
    .option('--host <host>', 'the address to listen on')
    .option('--port <number>', 'the port to listen on');
}

export function listenFlags({ host, port }: ListenOptions): Record<string, string | undefined> {
  return { 'chronicle.host': host, 'chronicle.port': port };
}

/** Serves until the process is told to stop. */
export async function serve(app: App, onListening: () => Promise<void>): Promise<void> {
  const { startServer } = await loadServer();
  const stopping = stopSignal();
  const server = await startServer(app);
  // Looser than for other commands, since collecting that often would slow ingest.
  setFlagsFromString('--heap-growing-percent=100');
  try {
    await print(`Chronicle is running at ${app.settings.baseUrl}/`);
    // A server that is up outlasts an outage, even one that begins just now.
    await onListening().catch((err) => {
      if (!app.database.isOutage(err)) throw err;
      app.log.warn(
        { err },
        'The database is unavailable. If no admin exists yet, restart for the setup link.',
      );
    });
    app.log.info({ signal: await stopping }, 'Stopping once the open requests are answered.');
  } finally {
    await server.close();
  }
}

/** Only a command that serves needs the web layer, and the others start sooner without it. */
function loadServer(): Promise<typeof import('../web/server.js')> {
  return import('../web/server.js');
}

/** Resolves at the first signal to stop. A second ends the process at once, with the code that a shell would give. */
function stopSignal(): Promise<NodeJS.Signals> {
  return new Promise((resolve) => {
    let stopping = false;
    const onSignal = (signal: NodeJS.Signals): void => {
      if (stopping) process.exit(128 + constants.signals[signal]);
      stopping = true;
      resolve(signal);
    };
    process.on('SIGTERM', onSignal).on('SIGINT', onSignal);
  });
}

async function announceSetup(app: App): Promise<void> {
  const link = await setupLink(app);
  if (link) await print(`Create the first admin at ${link}`);
}
