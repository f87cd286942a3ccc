import type { TrackedType } from '../../../catalog/catalog.js';
import { missingCommasInOptions } from '../../../catalog/missing-commas.js';
import { missingOptions } from '../../../catalog/type-options.js';
import { parseFlag } from '../../../config/user-input.js';
import { isTurnedAway } from '../../../ingest/request-counts.js';
import type { AdminServices } from '../../services.js';
import { syncStatus } from './sync-status.js';
import { typeRows } from './type-totals.js';

/** The type's webhook URL, an example request, counts of what it has received, and how its syncs stand. */
export async function typeStatus(services: AdminServices, type: TrackedType): Promise<object> {
  const { options } = type;
  const url = services.links.webhook(type);
  const needsKey = !options.secret || parseFlag(options.require_key);
  const curl = [
    `curl '${url.replaceAll("'", "'\\''")}'`,
    needsKey && '-H "Authorization: Bearer $CHRONICLE_KEY"',
    "-H 'Content-Type: application/json' --data-binary @payload.json",
  ];
  const counts = (await services.requestCounts.list()).filter(({ typeId }) => typeId === type.id);
  return {
    ...(await typeRows(services, [type]))[0],
    sync: await syncStatus(services, type),
    url,
    needsKey,
    keyInUrl: parseFlag(options.key_in_url),
    curl: curl.filter(Boolean).join(' '),
    missing: missingOptions(type),
    missingCommas: missingCommasInOptions(options),
    unmatched: await services.search.unmatchedRedactions(type),
    failures: await services.failedDeliveries.count(type.id),
    rejected: counts.filter(isTurnedAway),
    warnings: (type.plugin?.warnings?.(options) ?? []).flatMap(({ name, text }) =>
      counts.filter(({ outcome }) => outcome === `warning:${name}`).map((count) => ({ ...count, text })),
    ),
  };
}
