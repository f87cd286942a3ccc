import type { TrackedType } from '../../catalog/catalog.js';
import type { Database } from '../../db/database.js';
import type { LockState } from '../../db/write-lock.js';
import { type ObjectInfo, objectsInIdOrder } from '../../history/tables/objects.js';
import { type VersionInfo, versionsById } from '../../history/tables/versions.js';
import type { SenderApi } from '../../plugins/reading.js';
import { storedEventOf } from './fetched.js';

const PAGE = 500;

export interface Absence {
  /** The newest version of each, by object id. */
  absent: Map<string, Pick<VersionInfo, 'id' | 'labels'>>;
  /** How many live objects the listing covers, the absent ones included. */
  covered: number;
}

/** The live objects that a complete listing should have had and did not. Those changed since it began are left out. */
export async function absentObjects(
  { db }: Database,
  type: TrackedType,
  api: SenderApi,
  listed: ReadonlySet<string>,
  /** The last ids that had been given out when the listing began. */
  lastIds: LockState['lastIds'],
): Promise<Absence> {
  const absence: Absence = { absent: new Map(), covered: 0 };
  let page: ObjectInfo[] = [];
  do {
    page = await objectsInIdOrder(db, type.id, page.at(-1)?.objectId, PAGE);
    // What this sync has just added does not count, or a wrong URL with many objects could delete all the right ones.
    const live = page.filter(({ head, ref }) => head.action !== 'delete' && ref <= lastIds.object);
    const unlisted = new Map(
      live
        .filter(({ objectId, head }) => !listed.has(objectId) && head.id <= lastIds.version)
        .map((object) => [object.head.id, object.objectId]),
    );
    absence.covered += live.filter(({ objectId }) => listed.has(objectId)).length;
    for (const head of await versionsById(db, [...unlisted.keys()])) {
      const objectId = unlisted.get(head.id) as string;
      if (!(await type.plugin?.read?.covers(api, storedEventOf(objectId, head), type.options))) continue;
      absence.absent.set(objectId, { id: head.id, labels: head.labels });
      absence.covered++;
    }
  } while (page.length === PAGE);
  return absence;
}
