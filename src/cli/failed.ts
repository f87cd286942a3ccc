import { isUtf8 } from 'node:buffer';
import type { Command } from 'commander';
import type { TrackedType } from '../catalog/catalog.js';
import { destinationName, typeOfFailed } from '../ingest/failed/destination.js';
import { failedDeliveryNotFound } from '../ingest/failed/failed-deliveries.js';
import type { FailedSummary } from '../ingest/failed/failed-table.js';
import { describeReplayCounts, describeResult, type ReplayResult } from '../ingest/failed/replay.js';
import { formatInstant } from '../json/dates.js';
import { stringifyJson } from '../json/exact-json.js';
import { invalid } from '../lib/refusal.js';
import { shorten } from '../lib/text.js';
import { ACTOR, type Context } from './context.js';
import { wholeNumber } from './options.js';
import type { Services } from './services.js';

const parseId = wholeNumber('It is a number from "chronicle failed list".');

export function failedCommand(program: Command, context: Context): void {
  const failed = program.command('failed').description('list, replay and discard failed deliveries');
  failed
    .command('list')
    .description('list them, oldest first')
    .option('--json', 'print a JSON array')
    .action(({ json }: { json?: boolean }) =>
      context.withApp(async (app) => {
        await app.failedDeliveries.applyTypes();
        await (json ? listAsJson(context, app) : listAsTable(context, app));
      }),
    );
  failed
    .command('show')
    .description('print one as JSON, with its headers and body')
    .argument('<id>', 'from "failed list"', parseId)
    .action((id: number) => context.withApp((app) => show(context, app, id)));
  withIdOrAll(failed.command('replay'))
    .description('record one, or all in order of arrival; exits with 1 if any fails again')
    .action((id: number | undefined, { all }: { all?: boolean }) => {
      requireIdOrAll(id, all);
      return context.withApp((app) =>
        id === undefined ? replayEach(context, app) : replayOne(context, app, id),
      );
    });
  withIdOrAll(failed.command('discard'))
    .description('remove one, or all, for good')
    .action((id: number | undefined, { all }: { all?: boolean }) => {
      requireIdOrAll(id, all);
      return context.withApp(async (app) => {
        if (id !== undefined) await app.failedDeliveries.discard(id, ACTOR);
        context.tell(
          `Discarded ${id === undefined ? await app.failedDeliveries.discardAll({ until: Date.now() }, ACTOR) : 1}.`,
        );
      });
    });
}

function withIdOrAll(command: Command): Command {
  return command.argument('[id]', 'from "failed list"', parseId).option('--all', 'every failed delivery');
}

function requireIdOrAll(id: number | undefined, all: boolean | undefined): void {
  const hasId = id !== undefined;
  if ((hasId && all) || (!hasId && !all))
    throw invalid('Give either an id from "chronicle failed list", or --all.');
}

async function listAsTable(context: Context, app: Services): Promise<void> {
  const { types } = await app.catalog.contents();
  const rows: string[][] = [];
  for await (const failed of app.failedDeliveries.each()) {
    const { id, receivedAt, status, cause } = failed;
    const summary = shorten(cause.replaceAll('\n', ' '), 200);
    rows.push([
      String(id),
      formatInstant(receivedAt),
      String(status),
      destinationName(types, failed),
      summary,
    ]);
  }
  if (rows.length === 0) context.tell('No delivery has failed.');
  await context.printTable(rows);
}

async function listAsJson(context: Context, app: Services): Promise<void> {
  const { types } = await app.catalog.contents();
  // Printed one element a line, so that a long list is never held in memory.
  let isFirst = true;
  for await (const failed of app.failedDeliveries.each()) {
    await context.print(
      (isFirst ? '[' : ',') +
        stringifyJson({ ...jsonFields(failed, typeOfFailed(types, failed)), has_body: failed.hasBody }),
    );
    isFirst = false;
  }
  await context.print(isFirst ? '[]' : ']');
}

async function show(context: Context, app: Services, id: number): Promise<void> {
  const { failed, type } = (await app.failedDeliveries.find(id)) ?? {};
  if (!failed) throw failedDeliveryNotFound(id);
  const { url, headers, body } = failed;
  const content =
    body && !isUtf8(body) ? { body_base64: body.toString('base64') } : { body: body?.toString() ?? null };
  await context.print(stringifyJson({ ...jsonFields(failed, type), url, headers, ...content }, 2));
}

function jsonFields(failed: Omit<FailedSummary, 'hasBody'>, type: TrackedType | undefined): object {
  return {
    id: failed.id,
    source: type?.source ?? failed.source,
    type: type?.name ?? failed.typeName,
    received_at: formatInstant(failed.receivedAt),
    status: failed.status,
    cause: failed.cause,
  };
}

async function replayOne(context: Context, app: Services, id: number): Promise<void> {
  const result = await app.replayer.replay(id);
  if (!result) throw failedDeliveryNotFound(id);
  await printReplayResult(context, id, result);
}

async function replayEach(context: Context, app: Services): Promise<void> {
  const tally = { recorded: 0, repeat: 0, ignored: 0, failed: 0 };
  for await (const result of app.replayer.replayAll()) {
    tally[result.status]++;
    await printReplayResult(context, result.id, result);
  }
  context.tell(describeReplayCounts(tally));
}

async function printReplayResult(context: Context, id: number, result: ReplayResult): Promise<void> {
  if (result.status === 'failed') context.exitCode = 1;
  await context.printTable([[String(id), describeResult(result).replaceAll('\n', ' ')]]);
}
