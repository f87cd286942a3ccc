import { apiKeyByHash } from '../../access/keys/key-table.js';
import { insertFailed, listFailed } from '../../ingest/failed/failed-table.js';
import type { Line } from '../format.js';
import type { TransferNeeds } from '../needs.js';
import type { Report } from './report.js';

/** More than can arrive within one millisecond. */
const MAX_PER_MILLISECOND = 200;

/**
 * Stores one export's failed deliveries. A delivery that is already here is recognised by its time and destination
 * alone, since a replay or an erasure rewrites the rest.
 */
export class FailedImport {
  /** The lines read so far that have the same `received_at` as the latest. */
  private sameTime: Pick<Line<'failed'>, 'received_at' | 'source' | 'type'>[] = [];

  constructor(
    private readonly needs: TransferNeeds,
    private readonly report: Report,
  ) {}

  async add(line: Line<'failed'>): Promise<void> {
    const { catalog, database } = this.needs;
    const { received_at: receivedAt, source, type: typeName } = line;
    const typeId = (await catalog.findType(source, typeName))?.id ?? null;
    this.sameTime = this.sameTime.filter((each) => each.received_at === receivedAt);
    const earlier = this.sameTime.filter((each) => each.source === source && each.type === typeName);
    this.sameTime.push({ received_at: receivedAt, source, type: typeName });

    const near = await listFailed(database.db, {
      order: 'asc',
      limit: MAX_PER_MILLISECOND,
      after: { receivedAt, id: 0 },
    });
    const stored = near.filter(
      (each) =>
        each.receivedAt === receivedAt &&
        ((typeId !== null && each.typeId === typeId) ||
          (each.source === source && each.typeName === typeName)),
    );
    if (stored.length > earlier.length) return;
    await insertFailed(database, {
      source,
      typeName,
      typeId,
      keyId: line.key === null ? null : ((await apiKeyByHash(database.db, line.key))?.id ?? null),
      signed: line.signed,
      receivedAt,
      status: line.status,
      cause: line.cause,
      redactedWith: line.redacted_with,
      url: line.url,
      headers: line.headers,
      body: line.body,
    });
    this.report.add('failed delivery');
  }
}
