import type { Db } from '../../db/database.js';
import { OBJECTS } from '../../history/tables/objects.js';
import { decodePosition, positionAt } from '../../history/tables/position.js';
import { VERSIONS, versionAt, versionsOfObject } from '../../history/tables/versions.js';

/** What pruning spares. A version stays if either rule spares it. */
export interface PruneLimits {
  /** The version that was current at this time stays, and all after it. */
  cutoff: number;
  /** This many of the newest stay. */
  keep: number;
}

const PAGE = 2000;

/** The objects that may have something to prune, in one page of a type's ids, and where the next page starts. */
export async function pruneCandidates(
  db: Db,
  typeId: number,
  { cutoff, keep }: PruneLimits,
  from: Buffer,
): Promise<{ refs: number[]; next: Buffer | undefined }> {
  const rest = db({ o: OBJECTS.name })
    .where({ type_id: typeId })
    .where('object_id', '>=', from)
    .orderBy('object_id');
  const next: Buffer | undefined = (await rest.clone().offset(PAGE).first('object_id'))?.object_id;
  const page = rest.where('versions', '>', keep);
  if (next) page.where('object_id', '<', next);
  // The oldest version can go only if the second had replaced it by the cutoff.
  const second = db(VERSIONS.name).whereRaw('object_ref = o.ref').orderBy('position').offset(1).limit(1);
  page.whereRaw('? <= ?', [second.select('change_date'), cutoff]);
  return { refs: await page.pluck('ref'), next };
}

/** The position of the oldest version that an object keeps, or undefined if the limits spare every version. */
export async function oldestKept(
  db: Db,
  objectRef: number,
  { cutoff, keep }: PruneLimits,
): Promise<Buffer | undefined> {
  const versions = versionsOfObject(db, objectRef);
  const byCount = await versions
    .clone()
    .orderBy('position', 'desc')
    .offset(keep - 1)
    .first('position');
  const byAge = await versionAt(db, objectRef, cutoff);
  if (!byCount || !byAge) return undefined;
  const position: Buffer = byAge.position.compare(byCount.position) < 0 ? byAge.position : byCount.position;
  // Dated versions with the same date stay too. The horizon blocks only earlier dates, so a redelivery of a pruned
  // version with this date would be stored again.
  const sameDate = await versions
    .where({ dated: 1 })
    .whereBetween('position', [positionAt(decodePosition(position).changeDate), position])
    .orderBy('position')
    .first('position');
  return sameDate?.position ?? position;
}

export async function countVersionsBefore(db: Db, objectRef: number, position: Buffer): Promise<number> {
  const [row] = await db(VERSIONS.name)
    .where({ object_ref: objectRef })
    .where('position', '<', position)
    .count({ count: '*' });
  return Number(row?.count);
}
