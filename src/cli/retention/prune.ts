import { type Command, InvalidArgumentError } from 'commander';
import { fullName } from '../../catalog/catalog.js';
import { parseDuration } from '../../json/dates.js';
import { Refusal } from '../../lib/refusal.js';
import { counted } from '../../lib/text.js';
import { describeRule, ruleOf } from '../../retention/prune/rule.js';
import { ACTOR, type Context } from '../context.js';
import { inOption, typesIn } from '../options.js';
import type { Services } from '../services.js';

interface PruneFlags {
  in?: string;
  olderThan?: number;
  keep?: number;
  dryRun?: boolean;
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
    .addOption(inOption('only this source or type'))
    .action((flags: PruneFlags) => context.withApp((app) => runPrune(context, app, flags)));
}

async function runPrune(
  context: Context,
  app: Services,
  { in: name, olderThan: maxAge, keep, dryRun }: PruneFlags,
): Promise<void> {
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

function parseAge(text: string): number {
  const age = parseDuration(text);
  if (age === undefined || !Number.isSafeInteger(age))
    throw new InvalidArgumentError(
      'Write a number and a unit, such as 12h, 90d, 6w or 2y. An m is a minute.',
    );
  return age;
}

function parseCount(text: string): number {
  if (!/^[1-9]\d{0,8}$/.test(text))
    throw new InvalidArgumentError('It must be a whole number from 1 up: the newest version always stays.');
  return Number(text);
}
