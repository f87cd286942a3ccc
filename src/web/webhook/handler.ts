import type { IncomingMessage, ServerResponse } from 'node:http';
import type { App } from '../../app/open-app.js';
import type { Outcome } from '../../history/record/submission.js';
import { extract, PING } from '../../ingest/extract.js';
import { causeOf, FailedKeeper } from '../../ingest/failed/keeper.js';
import type { RequestOutcome } from '../../ingest/request-counts.js';
import { notFound, type Refusal } from '../../lib/refusal.js';
import { createDelivery } from '../../plugins/delivery.js';
import type { Delivery } from '../../plugins/plugin.js';
import { type BodyReader, bodyReader } from '../body.js';
import { type Failure, failureOf, sendFailure, sendJson } from '../replies.js';
import { type Address, addressOf } from './address.js';
import { admit, type Caller, type Pass } from './admission.js';
import { answerOtherMethod } from './other-methods.js';
import { RequestCounter } from './request-counter.js';
import { Turns } from './turns.js';
import { withoutCredentials } from './without-credentials.js';

type Handler = (request: IncomingMessage, response: ServerResponse) => Promise<void>;

/** Answers everything under /webhook/. It is the hot path, so it runs on Node's own request, outside Express. */
export function webhookHandler(app: App): Handler {
  const readBody = bodyReader(app.settings.get('chronicle.max_body'));
  const counter = new RequestCounter(app);
  const turns = new Turns();
  const keeper = new FailedKeeper(app);

  const keep = async (caller: Caller, pass: Pass, failure: Failure): Promise<void> => {
    const { names, url, headers, cause } = withoutCredentials(caller, causeOf(failure));
    await keeper.keep(caller.type, {
      ...pass,
      source: names?.source ?? '',
      typeName: names?.type ?? '',
      receivedAt: caller.receivedAt,
      status: failure.status,
      cause,
      url: app.settings.basePath + url,
      headers,
      body: (await caller.delivery().catch(() => undefined))?.body ?? null,
    });
  };

  const receive: Handler = async (request, response) => {
    if (request.method !== 'POST') return answerOtherMethod(request, response);
    const caller = await callerOf(app, readBody, request, response);
    const count = (outcome: RequestOutcome): void =>
      counter.count(caller.type?.id ?? 0, outcome, caller.receivedAt);
    const pass = await admit(app, caller);
    if (pass === 'ping') return sendJson(response, 200, { success: true, ...PING });
    if ('refusal' in pass) {
      count(pass.outcome);
      return sendFailure(response, pass.refusal);
    }
    try {
      await deliver(app, turns, caller, response);
      count('accepted');
    } catch (error) {
      const failure = failureOf(error, app);
      // If it cannot be kept either, the sender hears of that instead, and may try again.
      if (failure.status !== 503) await keep(caller, pass, failure);
      sendFailure(response, failure);
    }
  };

  return (request, response) =>
    receive(request, response).catch((error) => sendFailure(response, failureOf(error, app)));
}

async function callerOf(
  app: App,
  readBody: BodyReader,
  request: IncomingMessage,
  response: ServerResponse,
): Promise<Caller> {
  const receivedAt = Date.now();
  const address = addressOf(request.url ?? '');
  const type = address.names && (await app.catalog.findType(address.names.source, address.names.type));
  const url = app.settings.basePath + request.url;
  const headers = request.headers as Record<string, string>;
  let reading: Promise<Delivery> | undefined;
  const delivery = (): Promise<Delivery> => {
    reading ??= readBody(request, response).then((body) =>
      createDelivery({ method: 'POST', url, headers, body }),
    );
    return reading;
  };
  return { request, address, receivedAt, type, delivery };
}

async function deliver(
  app: App,
  turns: Turns,
  { type, address, delivery }: Caller,
  response: ServerResponse,
): Promise<void> {
  if (!type) throw await noSuchType(app, address);
  const sent = await delivery();
  await turns.take();
  // A signature may cover the key in the URL, but a plugin must not be able to store it.
  const extraction = await extract(type, { ...sent, url: app.settings.basePath + address.url });
  if ('ignored' in extraction) sendJson(response, 200, { success: true, ignored: extraction.ignored });
  else sendOutcomes(response, await app.recorder.record(type, extraction));
}

async function noSuchType(app: App, { names }: Address): Promise<Refusal> {
  if (!names) return notFound('A webhook URL is /webhook/SOURCE/TYPE.');
  const source = await app.catalog.source(names.source);
  return notFound(`The source "${source.name}" has no type "${names.type}".`);
}

function sendOutcomes(response: ServerResponse, outcomes: readonly Outcome[]): void {
  const stored = outcomes.filter((outcome) => 'logId' in outcome);
  const ignored = outcomes.find((outcome) => outcome.status === 'ignored')?.reason;
  sendJson(response, stored.length > 0 ? 201 : 200, {
    success: true,
    log_id: stored[0]?.logId,
    log_ids: stored.length > 0 && outcomes.length > 1 ? stored.map((outcome) => outcome.logId) : undefined,
    duplicate: (stored.length > 0 && stored.every((outcome) => outcome.status === 'repeat')) || undefined,
    ignored,
  });
}
