import { type Command, InvalidArgumentError } from 'commander';
import { fullName } from '../../catalog/catalog.js';
import { parseDuration } from '../../json/dates.js';
import { invalid, Refusal } from '../../lib/refusal.js';
import { counted } from '../../lib/text.js';
import { describeRule, ruleOf } from '../../retention/prune/rule.js';
import { confirm, isInteractive } from '../confirm.js';
import { ACTOR, type Context } from '../context.js';
import { inOption, typesIn } from '../options.js';
import type { Services } from '../services.js';

interface Age {
  text: string;
  milliseconds: number;
}

interface PruneFlags {
  in?: string;
  olderThan?: Age;
  keep?: number;
  dryRun?: boolean;
  yes?: boolean;
}

export function pruneCommand(program: Command, context: Context): void {
  program
    .command('prune')
    .description("remove old versions, by these flags or else by each type's retain_days and retain_versions")
    .option('--older-than <age>', 'keep what is needed to show this much of the past, such as 90d', parseAge)
    .option(
      '--keep <count>',
      "keep this many of each object's newest versions, whatever their age",
      parseCount,
    )
    .option('--dry-run', 'say what would be removed, and remove nothing')
    .option('--yes', 'do not ask whether an age such as 6m is meant as minutes')
    .addOption(inOption('only this source or type'))
    .action(async (flags: PruneFlags) => {
      if (flags.olderThan && !flags.dryRun && !flags.yes) await confirmMinutes(context, flags.olderThan);
      await context.withApp((app) => runPrune(context, app, flags));
    });
}

/** Whoever types 6m may mean months, and would lose nearly all history. */
async function confirmMinutes(context: Context, { text }: Age): Promise<void> {
  const [part, count] = /([\d.]+)m(?!s)/.exec(text) ?? [];
  if (!part || !isInteractive(context.io)) return;
  const days = Math.ceil(Number(count) * 30);
  context.tell(
    `${part} is ${counted(Number(count), 'minute')}. For ${counted(Number(count), 'month')}, write ${days}d.`,
  );
  if (!(await confirm(context.io, `Prune the history that is older than ${text}?`)))
    throw invalid('Nothing was pruned.');
}

async function runPrune(
  context: Context,
  app: Services,
  { in: name, olderThan, keep, dryRun }: PruneFlags,
): Promise<void> {
  const maxAge = olderThan?.milliseconds;
  const ruleFromFlags = maxAge === undefined && keep === undefined ? undefined : { maxAge, keep };
  const types = await typesIn(app, name);
  const onWait = (): void =>
    context.tell('Another prune is running, or has just been killed. Waiting for it.');
  let damaged = 0;
  for (const type of types) {
    const rule = ruleFromFlags ?? ruleOf(type);
    if (!rule) continue;
    const result = dryRun
      ? await app.pruner.plan(type, rule)
      : await app.pruner.prune(type, rule, { actor: ACTOR, onWait });
    const amount = `${counted(result.versions, 'version')} of ${counted(result.objects, 'object')}`;
    const outcome =
      result.versions === 0 ? 'nothing to prune' : `${dryRun ? 'would prune' : 'pruned'} ${amount}`;
    await context.print(`${fullName(type)}: ${outcome}, keeping ${describeRule(rule)}`);
    damaged += result.damaged;
  }
  if (!types.some((type) => ruleFromFlags ?? ruleOf(type))) {
    context.tell(
      "Nothing was pruned: no type has a rule. Give --older-than or --keep, or set a type's retain_days or retain_versions.",
    );
  }
  if (damaged > 0) {
    throw new Refusal(
      'conflict',
      `Damaged snapshots kept ${counted(damaged, 'object')} from being pruned. "chronicle reindex" lists them.`,
    );
  }
}

function parseAge(text: string): Age {
  const age = parseDuration(text);
  if (age === undefined || !Number.isSafeInteger(age))
    throw new InvalidArgumentError(
      'Write a number and a unit, such as 12h, 90d, 6w or 2y. An m is a minute.',
    );
  return { text, milliseconds: age };
}

function parseCount(text: string): number {
  if (!/^[1-9]\d{0,8}$/.test(text))
    throw new InvalidArgumentError('It must be a whole number from 1 up: the newest version always stays.');
  return Number(text);
}
