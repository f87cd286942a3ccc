import { toText } from '../../db/bytes.js';
import type { LockedTransaction } from '../../db/write-lock.js';
import { OBJECTS, objectRows } from '../tables/objects.js';

/** What pruning or erasure has left on an object in another database. */
export interface Horizon {
  typeId: number;
  objectId: string;
  /** Events dated before this are ignored. */
  horizon: number;
  lastNumber: number;
}

/** Gives objects the horizons and last version numbers that they had elsewhere. Neither is ever lowered. */
export async function raiseHorizons(
  { database, db, commitId }: LockedTransaction,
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
      return { ...row, horizon, last_number: lastNumber, generation: commitId };
    });
    await database.insert(db, OBJECTS, raised);
  }
}
