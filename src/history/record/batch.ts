import { leavesOf } from '../../json/pointer.js';
import { invalid } from '../../lib/refusal.js';
import { MAX_INDEXED_PATHS } from '../../search/index/entries.js';
import type { PreparedEvent } from './event.js';

/** Indexing this many takes a few seconds, for which every other writer waits. */
const MAX_VALUES = 250_000;

/** Refuses a batch that would keep the other writers waiting for long. An import sizes its own batches. */
export function checkBatchSize(events: readonly PreparedEvent[]): void {
  const bytes = events.reduce((sum, { json }) => sum + (json?.length ?? 0), 0);
  // A value takes at least two bytes of JSON, so most batches need no counting.
  if (bytes < MAX_VALUES * 2 || events.length * MAX_INDEXED_PATHS <= MAX_VALUES) return;
  let total = 0;
  for (const { data, origin, restored } of events) {
    if (data === undefined || origin !== undefined || restored?.twins !== undefined) continue;
    let count = 0;
    for (const _ of leavesOf(data)) {
      count++;
      if (count === MAX_INDEXED_PATHS) break;
    }
    total += count;
    if (total > MAX_VALUES)
      throw invalid(`A batch can hold ${MAX_VALUES} values at most. Send its events in smaller batches.`);
  }
}

/**
 * Sets `isRevert`. Among events with the same object, delivery id and date, an event is a repeat only if it equals
 * the event just before it. If it equals an earlier event, it is a revert.
 */
export function markReverts(events: readonly PreparedEvent[]): void {
  // Going back to an earlier state takes three events.
  if (events.length < 3) return;
  const runs = new Map<string, { last: string; seen: Set<string> }>();
  for (const event of events) {
    if (!event.deliveryId) continue;
    const key = JSON.stringify([event.objectId, event.deliveryId, event.dated && event.changeDate]);
    const fingerprint = event.fingerprint.toString('hex');
    const run = runs.get(key) ?? { last: fingerprint, seen: new Set<string>() };
    event.isRevert = run.seen.has(fingerprint) && run.last !== fingerprint;
    runs.set(key, { last: fingerprint, seen: run.seen.add(fingerprint) });
  }
}
