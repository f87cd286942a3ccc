import type { BulkTable } from '../../db/bulk.js';
import type { Db } from '../../db/database.js';
import { scan } from '../../db/queries.js';
import { OBJECTS, type ObjectRow } from '../../history/tables/objects.js';
import { SNAPSHOTS } from '../../history/tables/snapshots.js';
import { VERSIONS } from '../../history/tables/versions.js';

// Each scan walks a primary key with one short query a page, and leaves filtering to its caller: a condition
// could make one query read the whole table.

const PAGE = 1000;

export interface VersionSize {
  id: number;
  type_id: number;
  /** Roughly the memory that loading the version takes, its snapshot's base included. */
  bytes: number;
}

export function scanVersions(db: Db): AsyncGenerator<VersionSize> {
  const lengths = ['s.size', 'b.size', 'length(v.metadata)', 'length(v.labels)', 'length(v.id_keys)'];
  return scan((last) =>
    db
      .from(
        db(VERSIONS.name)
          .where('id', '>', last?.id ?? 0)
          .orderBy('id')
          .limit(PAGE)
          .as('v'),
      )
      .leftJoin({ s: SNAPSHOTS.name }, 's.id', 'v.id')
      .leftJoin({ b: SNAPSHOTS.name }, 'b.id', 's.base_id')
      .orderBy('v.id')
      .select(
        'v.id',
        'v.type_id',
        db.raw(`${lengths.map((each) => `coalesce(${each}, 0)`).join(' + ')} as bytes`),
      ),
  );
}

export function scanObjects(db: Db): AsyncGenerator<ObjectRow> {
  return scan((last) =>
    db(OBJECTS.name)
      .where('ref', '>', last?.ref ?? 0)
      .orderBy('ref')
      .limit(PAGE),
  );
}

/** Walks the receipts or the tombstones. */
export function scanByDigest<Row extends { digest: Buffer; type_id: number }>(
  db: Db,
  table: BulkTable<Row>,
): AsyncGenerator<Row> {
  return scan((last) => {
    const query = db(table.name).orderBy(['digest', 'type_id']).limit(PAGE);
    return last
      ? query.whereRaw('digest >= ? and (digest > ? or type_id > ?)', [
          last.digest,
          last.digest,
          last.type_id,
        ])
      : query;
  });
}
