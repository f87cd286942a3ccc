import { listAudit } from '../../src/access/audit.js';
import { PathPatterns } from '../../src/json/path-pattern.js';
import { DAY } from '../../src/lib/time.js';
import { COMMAND_LINE } from '../../src/notify/subscriptions.js';

export const daysAgo = (days) => new Date(Date.now() - days * DAY).toISOString();

export function pruneType({ chronicle, tracked }, { days, keep }) {
  const rule = { maxAge: days === undefined ? undefined : days * DAY, keep };
  return chronicle.app.pruner.prune(tracked, rule, { actor: 'test' });
}

export async function eraseFrom({ chronicle, tracked }, objectId, paths = []) {
  const plan = await chronicle.app.eraser.plan({ type: tracked, objectId, paths: new PathPatterns(paths) });
  await chronicle.app.eraser.erase(plan, 'test');
  return plan;
}

export async function reindexType({ chronicle, tracked }) {
  const results = [];
  await chronicle.app.reindex([tracked], { onType: async (result) => void results.push(result) });
  return results[0];
}

/** Subscribes an address to a type, or to one of its objects. */
export function watch({ chronicle, tracked }, objectId = null) {
  const topic = { sourceId: tracked.sourceId, typeId: tracked.id, objectId };
  return chronicle.app.subscriptions.add(COMMAND_LINE, ['watcher@example.org'], topic);
}

/** The audit log's entries for prunes and erasures of a type, newest first. */
export async function auditOf(type) {
  const entries = await listAudit(type.chronicle.app.database.db, undefined, 1000);
  return entries.filter(({ subject, action }) => subject === type.fullName && /pruned|erased/.test(action));
}

/** Records a history a second a version, long enough to take several batches if `length` is in the thousands. */
export async function recordLong(type, objectId, length, dataOf) {
  const events = Array.from({ length }, (_, index) => ({
    objectId,
    changeDate: Date.UTC(2025, 0, 1) + index * 1000,
    changedBy: `editor ${index % 3}`,
    data: dataOf(index),
  }));
  for (let at = 0; at < length; at += 1000) await type.record(events.slice(at, at + 1000));
}

export const FILLER = 'A lamp with a brass foot and a linen shade, wired for any socket. '.repeat(3);
