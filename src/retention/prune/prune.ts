import { audit } from '../../access/audit.js';
import { fullName, type TrackedType } from '../../catalog/catalog.js';
import { inBatches } from '../../db/batches.js';
import type { Database, Db } from '../../db/database.js';
import type { WaitOptions } from '../../db/leases.js';
import { runAlone } from '../../db/leases.js';
import { deleteMeta, readMeta, writeMeta } from '../../db/meta.js';
import { type LockedTransaction, writeLocked } from '../../db/write-lock.js';
import type { HistoryListener } from '../../history/listener.js';
import { ObjectRewrite } from '../../history/rewrite/object-rewrite.js';
import { DamagedSnapshot } from '../../history/rewrite/snapshot-editor.js';
import { decodePosition } from '../../history/tables/position.js';
import { counted } from '../../lib/text.js';
import { dropUnusedPaths } from '../../search/index/unused-terms.js';
import { countVersionsBefore, oldestKept, type PruneLimits, pruneCandidates } from './prunable.js';
import type { RetentionRule } from './rule.js';
import { describeRule } from './rule.js';

export interface Pruned {
  versions: number;
  objects: number;
  /** Objects that were passed over because a snapshot of theirs is damaged. */
  damaged: number;
}

export interface PruneOptions extends WaitOptions {
  /** Who the audit log names. */
  actor: string;
}

/** What a run has removed so far. It is saved with each batch, so that even a killed run reaches the audit log. */
interface Tally {
  actor: string;
  subject: string;
  rule: string;
  versions: number;
  objects: number;
}

const TALLY = 'prune_tally';

/** Removes old versions by a retention rule. */
export class Pruner {
  constructor(
    private readonly database: Database,
    private readonly listeners: readonly HistoryListener[],
  ) {}

  /** What `prune` would remove. It writes nothing. */
  async plan(type: TrackedType, rule: RetentionRule): Promise<Pruned> {
    const planned = { versions: 0, objects: 0, damaged: 0 };
    for await (const page of prunable(this.database.db, type, limitsOf(rule))) {
      planned.objects += page.size;
      for (const versions of page.values()) planned.versions += versions;
    }
    return planned;
  }

  /** Removes the versions of a type's objects that a rule does not spare, the oldest first. */
  async prune(type: TrackedType, rule: RetentionRule, { actor, ...waiting }: PruneOptions): Promise<Pruned> {
    const { database } = this;
    const pruned = { versions: 0, objects: 0, damaged: 0 };
    const start: Tally = {
      actor,
      subject: fullName(type),
      rule: describeRule(rule),
      versions: 0,
      objects: 0,
    };
    await runAlone(database, 'pruning', waiting, async (signal) => {
      await closeTally(database);
      const limits = limitsOf(rule);
      for await (const page of prunable(database.db, type, limits, signal))
        pruned.damaged += await this.pruneObjects([...page.keys()], limits, start, signal);
      const { versions, objects } = (await closeTally(database)) ?? start;
      Object.assign(pruned, { versions, objects });
      if (versions > 0)
        await inBatches(database, 0, (tx, after) => dropUnusedPaths(tx, type.id, after), signal);
    });
    return pruned;
  }

  /** Returns how many it had to pass over. One damaged object must not stop a type's retention for good. */
  private async pruneObjects(
    refs: readonly number[],
    limits: PruneLimits,
    start: Tally,
    signal: AbortSignal,
  ): Promise<number> {
    const step = async (tx: LockedTransaction, at: number): Promise<number | undefined> => {
      const ref = refs[at];
      if (ref === undefined) return undefined;
      const rewrite = await ObjectRewrite.open(tx, ref, this.listeners);
      if (!rewrite) return at + 1;
      const { removed, done } = await pruneBatch(rewrite, limits);
      if (removed > 0) {
        const tally = (await readTally(tx.db)) ?? start;
        const sum = { ...tally, versions: tally.versions + removed, objects: tally.objects + Number(done) };
        await writeMeta(tx.db, TALLY, JSON.stringify(sum));
      }
      return done ? at + 1 : at;
    };
    try {
      await inBatches(this.database, 0, step, signal);
      return 0;
    } catch (error) {
      if (!(error instanceof DamagedSnapshot)) throw error;
      const others = refs.filter((ref) => ref !== error.objectRef);
      return 1 + (await this.pruneObjects(others, limits, start, signal));
    }
  }
}

function limitsOf({ maxAge, keep = 1 }: RetentionRule): PruneLimits {
  return { cutoff: maxAge === undefined ? undefined : Date.now() - maxAge, keep };
}

/** Pages of objects, each with the number of versions that it would lose. It only reads, so nobody waits for it. */
async function* prunable(
  db: Db,
  type: TrackedType,
  limits: PruneLimits,
  signal?: AbortSignal,
): AsyncGenerator<Map<number, number>> {
  for (let from: Buffer | undefined = Buffer.alloc(0); from && !signal?.aborted; ) {
    const { refs, next } = await pruneCandidates(db, type.id, limits, from);
    const page = new Map<number, number>();
    for (const ref of refs) {
      const kept = await oldestKept(db, ref, limits);
      const versions = kept ? await countVersionsBefore(db, ref, kept) : 0;
      if (versions > 0) page.set(ref, versions);
    }
    if (page.size > 0) yield page;
    from = next;
  }
}

async function pruneBatch(
  rewrite: ObjectRewrite,
  limits: PruneLimits,
): Promise<{ removed: number; done: boolean }> {
  const kept = await oldestKept(rewrite.tx.db, rewrite.row.ref, limits);
  const batch = kept ? await rewrite.batch({ before: kept }) : [];
  if (!kept || batch.length === 0) return { removed: 0, done: true };
  // Straight to where the run will end, since a batch can stop between two versions of one date.
  rewrite.raiseHorizon(decodePosition(kept).changeDate);
  const removed = (await rewrite.removeOldest(batch)) ? batch.length : 0;
  await rewrite.save();
  return { removed, done: (await rewrite.batch({ before: kept })).length === 0 };
}

async function readTally(db: Db): Promise<Tally | undefined> {
  const saved = await readMeta(db, TALLY);
  return saved === undefined ? undefined : JSON.parse(saved);
}

/** Turns the saved tally, if there is one, into an entry in the audit log. */
async function closeTally(database: Database): Promise<Tally | undefined> {
  if (!(await readTally(database.db))) return undefined;
  return writeLocked(database, async ({ db }) => {
    const tally = await readTally(db);
    if (!tally) return undefined;
    const detail = `${counted(tally.versions, 'version')}, keeping ${tally.rule}`;
    await audit(db, { actor: tally.actor, action: 'pruned', subject: tally.subject, detail });
    await deleteMeta(db, TALLY);
    return tally;
  });
}
