import { type Request, Router } from 'express';
import { fullName, type TrackedType } from '../../../catalog/catalog.js';
import { destinationName } from '../../../ingest/failed/destination.js';
import type { FailedWithType } from '../../../ingest/failed/failed-deliveries.js';
import { failedDeliveryNotFound } from '../../../ingest/failed/failed-deliveries.js';
import type { Arrival, FailedDelivery } from '../../../ingest/failed/failed-table.js';
import { storedDelivery } from '../../../ingest/failed/redact-failed.js';
import { describeReplayCounts, describeResult } from '../../../ingest/failed/replay.js';
import { isTurnedAway } from '../../../ingest/request-counts.js';
import { stringifyJson } from '../../../json/exact-json.js';
import { notFound } from '../../../lib/refusal.js';
import { shorten } from '../../../lib/text.js';
import { field, redirect } from '../../pages/forms.js';
import { sendPage } from '../../pages/views.js';
import type { AdminServices } from '../../services.js';
import { actorOf } from '../actor.js';
import { typeWithId } from './find-by-id.js';

const PAGE_SIZE = 50;
const MAX_BODY_SHOWN = 100_000;
/** A replay of everything pauses after this long, before a proxy gives up on the page. */
const REPLAY_MS = 20_000;

export function failedPages(services: AdminServices): Router {
  const { links, settings } = services;
  const list = links.to('/admin/failed');

  const typeFilter = async ({ query }: Request): Promise<TrackedType | undefined> =>
    field(query, 'type') ? typeWithId(services, field(query, 'type')) : undefined;

  const requireFailed = async (id: string): Promise<FailedWithType> => {
    const found = await services.failedDeliveries.find(Number(id));
    if (!found) throw failedDeliveryNotFound(id);
    return found;
  };

  return Router()
    .get('/failed', async (request, response) => {
      const type = await typeFilter(request);
      const { types } = await services.catalog.contents();
      const after = parseCursor(field(request.query, 'after'));
      const found = await services.failedDeliveries.list({
        order: 'desc',
        limit: PAGE_SIZE + 1,
        after,
        typeId: type?.id,
      });
      const rows = found.slice(0, PAGE_SIZE).map((failed) => ({
        ...failed,
        name: destinationName(types, failed),
        cause: shorten(failed.cause, 300),
      }));
      const rejected = (await services.requestCounts.list())
        .filter((count) => isTurnedAway(count) && (!type || count.typeId === type.id))
        .map((count) => ({ ...count, type: types.find(({ id }) => id === count.typeId) }));
      await sendPage(response, 'admin/failed/list', {
        title: 'Failed deliveries',
        type,
        rows,
        total: await services.failedDeliveries.count(type?.id),
        isFirst: !after,
        older: found.length > PAGE_SIZE ? formatCursor(rows.at(-1) as Arrival) : undefined,
        resume: parseCursor(field(request.query, 'resume')) && field(request.query, 'resume'),
        rejected,
        maxDays: settings.get('chronicle.failed.max_days'),
        maxBytes: settings.get('chronicle.failed.max_bytes'),
      });
    })
    .post('/failed/replay', async (request, response) => {
      const typeId = (await typeFilter(request))?.id;
      const tally = { recorded: 0, repeat: 0, ignored: 0, failed: 0 };
      const deadline = performance.now() + REPLAY_MS;
      let resume: string | undefined;
      for await (const result of services.replayer.replayAll({
        typeId,
        after: parseCursor(field(request.query, 'after')),
      })) {
        tally[result.status]++;
        if (performance.now() < deadline) continue;
        resume = formatCursor(result);
        break;
      }
      await redirect(
        request,
        response,
        links.to('/admin/failed', { type: typeId, resume }),
        describeReplayCounts(tally),
      );
    })
    .get('/failed/discard', async (request, response) => {
      const type = await typeFilter(request);
      await sendPage(response, 'admin/failed/discard', {
        title: 'Discard failed deliveries',
        type,
        until: Date.now(),
        total: await services.failedDeliveries.count(type?.id),
      });
    })
    .post('/failed/discard', async (request, response) => {
      // `until` spares deliveries that failed after the admin saw the count.
      const which = { type: await typeFilter(request), until: Number(field(request.body, 'until')) };
      const count = await services.failedDeliveries.discardAll(which, actorOf(request));
      await redirect(request, response, list, `Discarded ${count}.`);
    })
    .get('/failed/:id', async (request, response) => {
      const { failed, type } = await requireFailed(request.params.id);
      const { sources, types } = await services.catalog.contents();
      const body = bodyText(failed);
      await sendPage(response, 'admin/failed/view', {
        title: `Failed delivery ${failed.id}`,
        failed,
        type,
        types,
        hasSource: sources.some(({ name }) => name === failed.source),
        name: destinationName(types, failed),
        key: (await services.keys.list()).find(({ id }) => id === failed.keyId),
        text: shorten(body, MAX_BODY_SHOWN),
        isCut: body.length > MAX_BODY_SHOWN,
        again: field(request.query, 'again') !== '',
      });
    })
    .get('/failed/:id/body', async (request, response) => {
      const { failed } = await requireFailed(request.params.id);
      if (!failed.body) throw notFound('The body of this delivery was not kept.');
      response
        .attachment(`failed-delivery-${failed.id}.txt`)
        .type('application/octet-stream')
        .send(failed.body);
    })
    .post('/failed/:id/replay', async (request, response) => {
      const id = Number(request.params.id);
      const result = await services.replayer.replay(id);
      if (!result) throw failedDeliveryNotFound(request.params.id);
      if (result.status === 'failed')
        await redirect(request, response, links.to(`/admin/failed/${id}`, { again: 1 }));
      else
        await redirect(
          request,
          response,
          list,
          `Replayed delivery ${id}: ${describeResult(result)}`.replace(/\.?$/, '.'),
        );
    })
    .post('/failed/:id/move', async (request, response) => {
      const { failed } = await requireFailed(request.params.id);
      const type = await typeWithId(services, field(request.body, 'type'));
      const count = await services.failedDeliveries.move(failed, type, actorOf(request));
      const notice = `Moved ${count} to ${fullName(type)}, where they can be replayed.`;
      await redirect(request, response, links.to('/admin/failed', { type: type.id }), notice);
    })
    .post('/failed/:id/discard', async (request, response) => {
      const { failed } = await requireFailed(request.params.id);
      await services.failedDeliveries.discard(failed.id, actorOf(request));
      await redirect(request, response, list, `Discarded delivery ${failed.id}.`);
    });
}

function formatCursor({ receivedAt, id }: Arrival): string {
  return `${receivedAt}-${id}`;
}

function parseCursor(cursor: string): Arrival | undefined {
  const [, receivedAt, id] = /^(\d{1,15})-(\d{1,15})$/.exec(cursor) ?? [];
  return id ? { receivedAt: Number(receivedAt), id: Number(id) } : undefined;
}

/** The body to show: indented if it is JSON and short enough to show whole, and otherwise as received. */
function bodyText(failed: FailedDelivery): string {
  const delivery = storedDelivery(failed);
  if (!delivery) return '';
  try {
    if (delivery.body.length <= MAX_BODY_SHOWN) return stringifyJson(delivery.json(), 2);
  } catch {
    // Not valid JSON, so show the raw text.
  }
  return delivery.body.toString('utf8', 0, MAX_BODY_SHOWN * 4);
}
