import type { TrackedType } from '../../catalog/catalog.js';
import type { Db } from '../../db/database.js';
import { pagesWithContent, type Version } from '../../history/read/content.js';
import { knownOf } from '../../history/reconcile.js';
import { amendVersion } from '../../history/rewrite/amend.js';
import { type ObjectRow, objectRows } from '../../history/tables/objects.js';
import { positionAt } from '../../history/tables/position.js';
import { listVersions } from '../../history/tables/versions.js';
import type { PastVersion } from '../../plugins/reading.js';
import { checkFetched, isKnown, masked, storedEventOf, VIA_SYNC } from './fetched.js';
import type { SyncNeeds } from './needs.js';

/** A webhook and its sender's own history can date one edit this far apart. */
const SLACK = 10_000;
const MAX_NEARBY = 50;

/** Fills in the versions that a sender keeps and the history lacks. */
export class PastVersions {
  readonly recordedIds = new Set<number>();
  /** The stored versions that stand for a past version already, so that A, B, A in a row are told apart. */
  private readonly matchedIds = new Set<number>();

  constructor(
    private readonly needs: SyncNeeds,
    private readonly type: TrackedType,
    private readonly dryRun: boolean,
  ) {}

  /** Call it between batches of objects, to bound the memory. */
  forget(): void {
    this.recordedIds.clear();
    this.matchedIds.clear();
  }

  /** Returns whether it was new. A stored version of the same edit gets its editor, if it has none. */
  async add(past: PastVersion): Promise<boolean> {
    const { needs, type } = this;
    const { objectId, changeDate, changedBy } = past;
    const [row] = await objectRows(needs.database.db, type.id, [objectId]);
    if (changeDate < (row?.horizon ?? Number.NEGATIVE_INFINITY)) return false;
    const content = masked(needs, type, objectId, row, past);
    const hasSameContent = (version: Version | undefined): boolean =>
      version?.data !== undefined && isKnown(type, content, knownOf(version.data, version));

    const stored = row ? await needs.database.read((db) => this.around(db, row, changeDate)) : [];
    // The sender's own name for a version is the surest sign, where both sides have one.
    const isSameEdit = (version: Version): boolean =>
      past.version && version.version
        ? past.version === version.version
        : version.hasContent &&
          !this.matchedIds.has(version.id) &&
          version.changeDate >= changeDate - SLACK &&
          hasSameContent(version);
    const same = stored.find(isSameEdit);
    if (same) {
      this.matchedIds.add(same.id);
      if (changedBy && this.lacksItsEditor(objectId, same) && !this.dryRun)
        await amendVersion(needs.database, type, same.id, { changedBy }, []);
      return false;
    }
    const inForce = stored.findLast((version) => version.changeDate <= changeDate);
    if (inForce?.action !== 'delete' && hasSameContent(inForce)) return false;

    checkFetched(needs, type, objectId, past);
    if (this.dryRun) return true;
    const event = { ...content, labels: { ...past.labels, ...VIA_SYNC }, restored: {} };
    const [outcome] = await needs.recorder.record(type, [event], { quiet: true });
    if (outcome?.status !== 'recorded') return false;
    for (const ids of [this.recordedIds, this.matchedIds]) ids.add(outcome.logId);
    return true;
  }

  /** A publish can have the content of the save before it, and must not get that save's editor. */
  private lacksItsEditor(objectId: string, version: Version): boolean {
    if (version.changedBy !== null) return false;
    const followUp = this.type.plugin?.read?.followUp;
    return (
      version.labels.via === VIA_SYNC.via || followUp?.isWanted(storedEventOf(objectId, version)) === true
    );
  }

  /** The versions near a time, and the one before those, oldest first. */
  private async around(db: Db, { ref }: ObjectRow, time: number): Promise<Version[]> {
    const [from, to] = [positionAt(time - SLACK), positionAt(time + SLACK)];
    const infos = [
      ...(await listVersions(db, ref, { order: 'desc', limit: 1, before: from })),
      ...(await listVersions(db, ref, { order: 'asc', limit: MAX_NEARBY, after: from, before: to })),
    ];
    const versions: Version[] = [];
    for await (const page of pagesWithContent(db, infos, [this.type])) versions.push(...page);
    return versions;
  }
}
