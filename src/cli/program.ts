import { Command, CommanderError } from 'commander';
import { packageVersion } from '../lib/package-files.js';
import { messageOf, Refusal } from '../lib/refusal.js';
import { configCommand } from './config.js';
import { collectPairs, tell } from './context.js';
import { demoCommand } from './demo/command.js';
import { failedCommand } from './failed.js';
import { keyCommand } from './key.js';
import { storeCommands, withLongFlags } from './key-value/commands.js';
import { retentionCommands } from './retention/commands.js';
import { serveCommand } from './serve.js';
import { sourceCommand } from './source.js';
import { subscriptionCommands } from './subscribe.js';
import { movingCommands } from './transfer/commands.js';
import { typeCommand } from './type.js';
import { userCommand } from './user.js';

const COMMANDS: readonly ((program: Command) => void)[] = [
  serveCommand,
  demoCommand,
  configCommand,
  sourceCommand,
  typeCommand,
  keyCommand,
  userCommand,
  failedCommand,
  storeCommands,
  subscriptionCommands,
  movingCommands,
  retentionCommands,
];

/** Every failure exits with this, since `check` uses 1 to say "changed". */
const FAILED = 2;

export async function run(argv: readonly string[]): Promise<void> {
  const program = new Command('chronicle')
    .description('Keeps the history of objects that other systems send it.')
    .version(packageVersion(), '-V', 'print the release')
    .option('--config <path>', 'the config file (default: etc/config.ini, if it exists)')
    .option('--set <key=value>', 'a setting, which beats the environment and the file', collectPairs)
    .configureHelp({ showGlobalOptions: true })
    .exitOverride();
  for (const add of COMMANDS) add(program);
  // A reader that has seen enough, such as `head`, is no failure.
  process.stdout.on('error', (error: NodeJS.ErrnoException) =>
    process.exit(error.code === 'EPIPE' ? process.exitCode : FAILED),
  );

  try {
    // `--version` belongs to `get`, so it asks for the release only where it stands alone.
    await program.parseAsync(
      argv.length === 3 && argv[2] === '--version' ? [...argv.slice(0, 2), '-V'] : withLongFlags(argv),
    );
  } catch (error) {
    if (error instanceof CommanderError) {
      process.exitCode = error.exitCode === 0 ? 0 : FAILED;
      return;
    }
    for (const reason of error instanceof Refusal ? error.reasons : [messageOf(error)])
      tell(`Error: ${reason}`);
    process.exitCode = FAILED;
  }
}
