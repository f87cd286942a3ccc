import type { TrackedType } from '../../catalog/catalog.js';
import type { NewEvent } from '../../history/record/event.js';
import type { Recorder } from '../../history/record/recorder.js';
import { Batch } from './batch.js';
import type { Report } from './report.js';

export interface IncomingVersion {
  /** What a refusal calls it, such as `Line 12`. */
  where: string;
  type: TrackedType;
  event: NewEvent;
}

/** Records versions in the order given. `onStored` is called with the log id of each, whether new or a repeat. */
export function versionBatch(
  recorder: Recorder,
  report: Report,
  onStored?: (event: NewEvent, logId: number) => void,
): Batch<IncomingVersion> {
  return new Batch(async (versions) => {
    // One call for each version, so that a refusal affects no other. The calls are concurrent, so they share
    // a transaction.
    const results = await Promise.allSettled(
      versions.map(({ type, event }) => recorder.record(type, [event], { quiet: true })),
    );
    for (const [index, result] of results.entries()) {
      const { where, event } = versions[index] as IncomingVersion;
      const outcome = result.status === 'fulfilled' ? result.value[0] : undefined;
      if (result.status === 'rejected') report.reject(where, result.reason);
      if (outcome?.status === 'recorded') report.add('version');
      if (outcome?.status === 'repeat') report.known++;
      if (outcome?.status === 'ignored') report.ignored++;
      if (outcome && 'logId' in outcome) onStored?.(event, outcome.logId);
    }
  });
}
