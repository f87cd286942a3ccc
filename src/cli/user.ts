import { type Command, Option } from 'commander';
import { isInvited } from '../access/sign-in/password-links.js';
import { parseEmail } from '../access/users/email.js';
import type { User } from '../access/users/user-table.js';
import { parseRole } from '../access/users/users.js';
import { formatInstant } from '../json/dates.js';
import { ACTOR, type Context } from './context.js';
import { promptForPassword, readPassword } from './password-input.js';
import type { Services } from './services.js';

interface PasswordOptions {
  passwordStdin?: true;
  link?: true;
}

export function userCommand(program: Command, context: Context): void {
  const user = program.command('user').description('add, change, remove and list the people who can sign in');
  withPasswordOptions(user.command('add <email>'))
    .description('add a user')
    .option('--role <role>', 'admin or viewer (default: viewer, or admin while there is none)')
    .option('--name <name>', 'their name')
    .action((address: string, options: PasswordOptions & { role?: string; name?: string }) =>
      context.withApp(async (app) => {
        const email = parseEmail(address);
        const role = parseRole(options.role ?? ((await app.users.hasAdmin()) ? 'viewer' : 'admin'));
        const password = await askForPassword(context, options);
        const added = await app.users.add({ email, role, password, name: options.name }, ACTOR);
        context.tell(`Added the ${role} ${email}.`);
        if (password === undefined) await sendLink(context, app, added);
      }),
    );
  withPasswordOptions(user.command('password <email>'))
    .description("set a user's password, which signs them out everywhere")
    .action((email: string, options: PasswordOptions) =>
      context.withApp(async (app) => {
        const account = await app.users.require({ email });
        const password = await askForPassword(context, options);
        if (password === undefined) return sendLink(context, app, account);
        await app.users.setPassword(account, password, ACTOR);
        context.tell(`Set the password of ${account.email}, who is now signed out everywhere.`);
      }),
    );
  user
    .command('role <email> <role>')
    .description('make a user an admin or a viewer')
    .action((email: string, name: string) =>
      context.withApp(async ({ users }) => {
        const role = parseRole(name);
        await users.change(await users.require({ email }), { role }, ACTOR);
        context.tell(`${email} now has the role ${role}.`);
      }),
    );
  user
    .command('remove <email>')
    .description('remove a user, with their logins and subscriptions')
    .action((email: string) =>
      context.withApp(async ({ users }) => {
        await users.remove(await users.require({ email }), ACTOR);
        context.tell(`Removed ${email}.`);
      }),
    );
  user
    .command('list')
    .description('list the users')
    .action(() =>
      context.withApp(async ({ users }) =>
        context.printTable(
          (await users.list()).map((each) => [each.email, each.role, statusOf(each), each.name]),
        ),
      ),
    );
}

function withPasswordOptions(command: Command): Command {
  return command
    .option('--password-stdin', 'read the password from standard input')
    .addOption(
      new Option(
        '--link',
        'let them choose it through a one-time link (default without a terminal)',
      ).conflicts('passwordStdin'),
    );
}

/** Undefined if the user is to choose their own password, through a link. */
async function askForPassword(
  context: Context,
  { passwordStdin, link }: PasswordOptions,
): Promise<string | undefined> {
  if (context.io.stdin.isTTY && !link) return promptForPassword(context.io);
  return passwordStdin ? readPassword(context.io) : undefined;
}

async function sendLink(context: Context, app: Services, user: User): Promise<void> {
  const { url, validFor, mailed, mailProblem } = await app.passwordLinks.issue(user, ACTOR);
  if (mailed) return context.tell(`Mailed ${user.email} a link that works for ${validFor}.`);
  if (mailProblem) context.warn(`The link could not be mailed: ${mailProblem}`);
  context.tell(`With this link ${user.email} chooses a password. It works once, for ${validFor}.`);
  await context.print(url);
}

function statusOf(user: User): string {
  if (user.lastLoginAt !== null) return `last signed in ${formatInstant(user.lastLoginAt)}`;
  return isInvited(user) ? 'invited' : 'never signed in';
}
