import type { Command } from 'commander';
import type { Context, SettingFlags } from './context.js';
import type { Services } from './services.js';
import { waitForStopSignal } from './signals.js';

export interface ListenOptions {
  host?: string;
  port?: string;
}

export function serveCommand(program: Command, context: Context): void {
  withListenOptions(program.command('serve'))
    .description('receive webhooks, and serve the pages and the API')
    .action((options: ListenOptions) => {
      return context.withApp(
        (app) => serve(context, app, () => printSetupLink(context, app)),
        context.settings(listenFlags(options)),
      );
    });
}

export function withListenOptions(command: Command): Command {
  return command
    .option('--host <host>', 'the address to listen on')
    .option('--port <number>', 'the port to listen on');
}

export function listenFlags({ host, port }: ListenOptions): SettingFlags {
  return { 'chronicle.host': host, 'chronicle.port': port };
}

/** Serves until the process is told to stop. */
export async function serve(
  context: Context,
  app: Services,
  onListening: () => Promise<void>,
): Promise<void> {
  const stopping = waitForStopSignal(() =>
    app.log.warn('Stopping now, without the work that is still waiting.'),
  );
  const server = await app.startServer();
  try {
    await context.print(`Chronicle is running at ${app.settings.baseUrl}/`);
    // A database outage must not stop a server that is already listening.
    await onListening().catch((err) => {
      if (!app.isOutage(err)) throw err;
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

async function printSetupLink(context: Context, app: Services): Promise<void> {
  const link = await app.setup.link();
  if (link) await context.print(`Create the first admin at ${link}`);
}
