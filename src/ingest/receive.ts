import type { TrackedType } from '../catalog/catalog.js';
import type { NewEvent } from '../history/record/event.js';
import type { Recorder } from '../history/record/recorder.js';
import type { Outcome } from '../history/record/submission.js';
import { messageOf, Refusal, UNEXPECTED } from '../lib/refusal.js';
import { shorten } from '../lib/text.js';
import type { ChronicleEvent, Delivery } from '../plugins/plugin.js';
import { extract } from './extract.js';

/** A delivery on its way in, from a webhook or from the store of failed deliveries. */
export interface Incoming {
  arrivedAt: number;
  /** Refuses if the type does not exist, or the body cannot be read. */
  read(): Promise<{ type: TrackedType; delivery: Delivery }>;
  /** What to record in place of the plugin's own events. */
  adapt?(type: TrackedType, events: readonly ChronicleEvent[]): Promise<readonly NewEvent[]>;
  /** Stores the delivery with why it failed, so that it can be replayed. */
  keep(failure: Refusal | typeof UNEXPECTED): Promise<void>;
}

/** What became of each event, or why the delivery had none. */
export type Received = Outcome[] | { ignored: string };

const MAX_CAUSE_LENGTH = 4000;

/** Takes every delivery through the same steps: extract, record, and keep on failure. */
export class Receiver {
  constructor(
    private readonly recorder: Recorder,
    private readonly isOutage: (error: unknown) => boolean,
  ) {}

  /** A delivery that fails has been kept by the time its error is thrown, unless the error is an outage. */
  async receive(incoming: Incoming): Promise<Received> {
    try {
      const { type, delivery } = await incoming.read();
      const events = await extract(type, delivery);
      if ('ignored' in events) return events;
      const adapted = incoming.adapt ? await incoming.adapt(type, events) : events;
      return await this.recorder.record(type, adapted, { arrivedAt: incoming.arrivedAt });
    } catch (error) {
      if (this.isOutage(error)) throw error;

      // If keeping the delivery fails too, the sender gets that error instead, and may try again.
      await incoming.keep(error instanceof Refusal ? error : UNEXPECTED);
      throw error;
    }
  }
}

/** Why a delivery failed, for admins: the reasons that the sender got, then the message of the underlying error. */
export function causeOf({ reasons, cause }: { reasons: readonly string[]; cause?: unknown }): string {
  return shorten([...reasons, ...(cause ? [messageOf(cause)] : [])].join('\n'), MAX_CAUSE_LENGTH);
}
