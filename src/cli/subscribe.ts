import { type Command, Option } from 'commander';
import { parseEmail } from '../access/users/email.js';
import { fullName } from '../catalog/catalog.js';
import { invalid } from '../lib/refusal.js';
import { COMMAND_LINE } from '../notify/subscriptions.js';
import { covers, labelOf, type NamedTopic, topicOf } from '../notify/topic.js';
import type { Context } from './context.js';
import { inOption, typesIn } from './options.js';
import type { Services } from './services.js';

interface TargetOptions {
  in?: string;
  object?: string;
}

export function subscriptionCommands(program: Command, context: Context): void {
  const addCommand = (usage: string): Command =>
    program
      .command(usage)
      .addOption(inOption('only this source or type'))
      .addOption(new Option('--object <id>', 'only this object of the type that --in names'));

  addCommand('subscribe <emails...>')
    .description('mail changes to some addresses')
    .action((emails: string[], options: TargetOptions) =>
      context.withApp(async (app) => {
        const target = await findTarget(app, options);
        const { subscriptions } = await app.subscriptions.add(COMMAND_LINE, emails, topicOf(target));
        for (const { email } of subscriptions)
          context.tell(`${email} is subscribed to ${labelOf(app.links, target).name}.`);
        if (!app.mailer.isConfigured)
          context.warn('chronicle.smtp.host is not set here. Mail goes out only from a server that has it.');
      }),
    );

  addCommand('unsubscribe <emails...>')
    .description('end the subscriptions of some addresses, whoever made them')
    .action((emails: string[], options: TargetOptions) =>
      context.withApp(async (app) => {
        const target = await findTarget(app, options);
        for (const email of new Set(emails.map(parseEmail)))
          await unsubscribeWithin(context, app, email, target);
      }),
    );

  addCommand('subscriptions')
    .description('list who is subscribed to what, and any mail that is failing')
    .action((options: TargetOptions) =>
      context.withApp(async (app) =>
        context.printTable(await subscriptionRows(app, await findTarget(app, options))),
      ),
    );
}

/** What `--in` and `--object` name: an object, a type, a source, or everything. */
async function findTarget(app: Services, { in: name, object }: TargetOptions): Promise<NamedTopic> {
  const type = (await typesIn(app, name)).find((each) => fullName(each) === name);
  if (type) return { type, objectId: object };
  if (object !== undefined) throw invalid("--object needs the object's type. Add --in SOURCE/TYPE.");
  return name === undefined ? {} : { source: await app.catalog.source(name) };
}

/** Ends the subscriptions to the target and to anything inside it, and warns if a wider one remains. */
async function unsubscribeWithin(
  context: Context,
  app: Services,
  email: string,
  target: NamedTopic,
): Promise<void> {
  const topic = topicOf(target);
  const subscriptions = await app.subscriptions.withLabels(await app.subscriptions.list({ email }));
  const within = subscriptions.filter((each) => covers(topic, each));
  await app.subscriptions.end(within);
  for (const { name } of within) context.tell(`${email} is no longer subscribed to ${name}.`);
  if (within.length === 0) context.tell(`${email} has no subscription to end.`);
  const wider = subscriptions.find((each) => !within.includes(each) && covers(each, topic));
  if (wider) context.warn(`${email} still gets this mail, through a subscription to ${wider.name}.`);
}

async function subscriptionRows(app: Services, target: NamedTopic): Promise<string[][]> {
  const keys = await app.keys.list();
  const subscriptions = (await app.subscriptions.list()).filter((each) => covers(topicOf(target), each));
  const rows: string[][] = [];
  for (const { email, name, userId, keyId } of await app.subscriptions.withLabels(subscriptions)) {
    const key = keys.find(({ id }) => id === keyId);
    let owner = userId === null ? 'command line' : 'user';
    if (key) owner = `key ${key.name}`;
    const problem = (await app.subscriptions.recipient({ email }))?.problem;
    rows.push([email, name, owner, problem ? `failing: ${problem}` : '']);
  }
  return rows;
}
