import type { Db } from '../../db/database.js';
import { positionAt } from './position.js';
import { VERSIONS, type VersionInfo, type VersionRow } from './versions.js';

export type IdenticalVersion = Pick<
  VersionRow,
  'id' | 'object_ref' | 'number' | 'change_date' | 'fingerprint'
>;

/**
 * The twins of some versions (a few hundred at most), in order of arrival. Twins share their object, change date
 * and fingerprint, as the first and last of A, B, A within one second do.
 */
export async function identicalVersions(
  db: Db,
  versions: readonly Pick<VersionInfo, 'objectRef' | 'changeDate' | 'fingerprint'>[],
): Promise<IdenticalVersion[]> {
  if (versions.length === 0) return [];
  const twins: IdenticalVersion[] = await db(VERSIONS.name)
    .whereRaw(
      versions.map(() => '(object_ref = ? and position between ? and ? and fingerprint = ?)').join(' or '),
      versions.flatMap(({ objectRef, changeDate, fingerprint }) => [
        objectRef,
        positionAt(changeDate),
        positionAt(changeDate + 1),
        fingerprint,
      ]),
    )
    .select('id', 'object_ref', 'number', 'change_date', 'fingerprint');
  return twins.sort((a, b) => a.id - b.id);
}
