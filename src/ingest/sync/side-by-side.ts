import { setTimeout as sleep } from 'node:timers/promises';
import type { TrackedType } from '../../catalog/catalog.js';

const POLL = 500;

/**
 * Works on the types that are due, several at once, and goes on starting others until none is left, so that a slow
 * sender holds up no other. `work` must not reject.
 */
export async function runSideBySide(
  due: () => Promise<TrackedType[]>,
  atOnce: number,
  work: (type: TrackedType) => Promise<void>,
  signal: AbortSignal,
): Promise<void> {
  const running = new Map<number, Promise<void>>();
  try {
    do {
      for (const type of await due()) {
        if (running.has(type.id) || running.size >= atOnce) continue;
        running.set(
          type.id,
          work(type).finally(() => running.delete(type.id)),
        );
      }
      if (running.size > 0) await sleep(POLL);
    } while (running.size > 0 && !signal.aborted);
  } finally {
    await Promise.all(running.values());
  }
}
