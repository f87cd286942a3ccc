import { toBytes, toText } from '../../db/bytes.js';
import type { Db } from '../../db/database.js';
import type { LockedTransaction } from '../../db/write-lock.js';
import { OBJECTS, objectRows } from './objects.js';
import { RECEIPTS, type ReceiptRow, rowsByDigest, TOMBSTONES, type TombstoneRow } from './receipts.js';

// What keeps repeats from being stored again, markers matching, and pruned or erased history from coming back.
// Each of these can be added twice with the effect of once.

export interface Horizon {
  typeId: number;
  objectId: string;
  horizon: number;
  lastNumber: number;
}

export async function addReceipts(
  { database, db }: LockedTransaction,
  rows: readonly ReceiptRow[],
): Promise<void> {
  const missing = new Map(rows.map((row) => [keyOf(row), row]));
  for (const stored of await rowsByDigest(
    db,
    RECEIPTS,
    rows.map(({ digest }) => digest),
  ))
    missing.delete(keyOf(stored));
  await database.insert(db, RECEIPTS, [...missing.values()]);
}

/** A horizon only ever rises. */
export async function addTombstones(
  { database, db }: LockedTransaction,
  rows: readonly TombstoneRow[],
): Promise<void> {
  const stored = await rowsByDigest(
    db,
    TOMBSTONES,
    rows.map(({ digest }) => digest),
  );
  const rising = [...stored, ...rows].sort((a, b) => a.horizon - b.horizon);
  await database.insert(db, TOMBSTONES, [...new Map(rising.map((row) => [keyOf(row), row])).values()]);
}

export async function raiseHorizons(
  { database, db, clock }: LockedTransaction,
  horizons: readonly Horizon[],
): Promise<void> {
  for (const typeId of new Set(horizons.map((each) => each.typeId))) {
    const wanted = new Map(
      horizons.filter((each) => each.typeId === typeId).map((each) => [each.objectId, each]),
    );
    const raised = (await objectRows(db, typeId, [...wanted.keys()])).flatMap((row) => {
      const given = wanted.get(toText(row.object_id)) as Horizon;
      const horizon = Math.max(given.horizon, row.horizon ?? given.horizon);
      const lastNumber = Math.max(given.lastNumber, row.last_number);
      if (horizon === row.horizon && lastNumber === row.last_number) return [];
      return { ...row, horizon, last_number: lastNumber, generation: clock.tick };
    });
    await database.insert(db, OBJECTS, raised);
  }
}

export async function setMarkerScope(db: Db, typeId: number, scope: string): Promise<void> {
  await db('chronicle_types')
    .where({ id: typeId })
    .update({ marker_scope: toBytes(scope) });
}

/** Makes an id the next that a source gets, unless the ids have passed it. */
export async function skipToSourceId(db: Db, id: number): Promise<void> {
  const last = await db('chronicle_sources').orderBy('id', 'desc').first('id');
  if (id - 1 <= (last?.id ?? 0)) return;
  if (db.client.dialect === 'postgresql') {
    const sequence = "pg_get_serial_sequence('chronicle_sources', 'id')";
    await db.raw(`select setval(${sequence}, greatest(nextval(${sequence}), ?))`, [id - 1]);
    return;
  }
  const nothing = Buffer.alloc(0);
  await db('chronicle_sources').insert({ id: id - 1, name: nothing, description: nothing, created_at: 0 });
  await db('chronicle_sources')
    .where({ id: id - 1 })
    .delete();
}

function keyOf({ digest, type_id }: ReceiptRow | TombstoneRow): string {
  return `${type_id} ${digest.toString('hex')}`;
}
