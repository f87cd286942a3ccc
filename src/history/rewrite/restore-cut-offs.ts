import { toText } from '../../db/bytes.js';
import type { LockedTransaction } from '../../db/write-lock.js';
import type { ErasedPath } from '../tables/cut-offs.js';
import { raisedCutOff, withErasedPaths } from '../tables/cut-offs.js';
import type { ObjectRow } from '../tables/objects.js';
import { OBJECTS, objectRows } from '../tables/objects.js';

/** What pruning or erasure has left on an object in another database. */
export interface CutOffs {
  typeId: number;
  objectId: string;
  horizon?: number;
  lastNumber?: number;
  erasedPaths?: readonly ErasedPath[];
}

/** Gives objects the cut-offs and last version numbers that they had elsewhere. None is ever lowered. */
export async function restoreCutOffs(
  { database, db, commitId }: LockedTransaction,
  all: readonly CutOffs[],
): Promise<void> {
  for (const typeId of new Set(all.map((each) => each.typeId))) {
    const wanted = new Map(all.filter((each) => each.typeId === typeId).map((each) => [each.objectId, each]));
    const raised = (await objectRows(db, typeId, [...wanted.keys()])).map((row): ObjectRow => {
      const { horizon, lastNumber = 0, erasedPaths = [] } = wanted.get(toText(row.object_id)) as CutOffs;
      return {
        ...row,
        horizon: horizon === undefined ? row.horizon : raisedCutOff(row.horizon, horizon),
        last_number: Math.max(lastNumber, row.last_number),
        erased_paths: withErasedPaths(row, erasedPaths),
        generation: commitId,
      };
    });
    await database.insert(db, OBJECTS, raised);
  }
}
