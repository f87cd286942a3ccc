import type { App } from '../../app/open-app.js';
import type { TrackedType } from '../../catalog/catalog.js';
import { diff } from '../../diff/diff.js';
import type { PreparedEvent } from '../../history/record/event.js';
import type { Outcome } from '../../history/record/submission.js';
import { type ObjectInfo, objectRows, objectsInIdOrder, toObjectInfo } from '../../history/tables/objects.js';
import { equal } from '../../json/canonical.js';
import type { JsonValue } from '../../json/value.js';
import { notFound } from '../../lib/refusal.js';
import { DEFAULT_SOURCE, DEFAULT_TYPE, savedTypeFor } from '../posted-versions.js';
import { type Revision, revisionOf } from './revision.js';

type Parts = Pick<App, 'database' | 'catalog' | 'catalogEditor' | 'recorder' | 'reader'>;

const KEYS_A_PAGE = 1000;
const VERSIONS_A_PAGE = 200;

/** One type, seen as SCDS sees it: keys with values, and a revision for each change. */
export class Store {
  constructor(
    private readonly app: Parts,
    readonly type: TrackedType,
  ) {}

  /** Until the first `put` makes it, `default/objects` reads as empty and has the options that the settings give. */
  static async open(app: Parts, source: string, name: string): Promise<Store> {
    if (source !== DEFAULT_SOURCE || name !== DEFAULT_TYPE)
      return new Store(app, await app.catalog.type(source, name));
    return new Store(app, await app.catalog.typeOrUnsaved(source, name));
  }

  /** Undefined if the key already has this value. `actor` is who the audit log names if the type must be made. */
  async put(key: string, value: JsonValue, actor: string): Promise<Revision | undefined> {
    const { recorder, reader } = this.app;
    const event = { objectId: key, data: value };
    const type = await savedTypeFor(this.app, this.type, event, actor);
    const [outcome] = (await recorder.record(type, [event], { ifChanged: true })) as [Outcome];
    if (!('logId' in outcome)) return undefined;
    const version = await reader.versionById(outcome.logId);
    if (!version) throw notFound('The value was stored, but has since been pruned or erased.');
    return revisionOf(version);
  }

  /** What `put` would answer now. It stores nothing. */
  async check(key: string, value: JsonValue): Promise<Revision | undefined> {
    const { database, recorder, reader } = this.app;
    const [{ data }] = recorder.prepare(this.type, [{ objectId: key, data: value }]) as [PreparedEvent];
    const [row] = await objectRows(database.db, this.type.id, [key]);
    const newest = row && (await reader.findVersion(toObjectInfo(row)));
    if (newest && newest.action !== 'delete' && equal(newest.data, data)) return undefined;
    return revisionOf({
      number: (row?.last_number ?? 0) + 1,
      changeDate: Math.max(Date.now(), newest?.changeDate ?? 0),
      before: newest?.data,
      data,
      changes: diff(newest?.data, data).changes,
    });
  }

  /** Every key in byte order, a page at a time. */
  async *keys(): AsyncGenerator<string[]> {
    for (let after: string | undefined; ; ) {
      const objects = await objectsInIdOrder(this.app.database.db, this.type.id, after, KEYS_A_PAGE);
      yield objects.map((object) => object.objectId);
      if (objects.length < KEYS_A_PAGE) return;
      after = objects.at(-1)?.objectId;
    }
  }

  /** Every revision, oldest first, a page at a time. */
  async *log(object: ObjectInfo): AsyncGenerator<Revision[]> {
    for (let after: Buffer | undefined; ; ) {
      const { items, more } = await this.app.reader.versions(object, {
        order: 'asc',
        limit: VERSIONS_A_PAGE,
        after,
      });
      yield items.map(revisionOf);
      if (!more) return;
      after = items.at(-1)?.position;
    }
  }
}
