import type { JsonObject } from '../../json/value.js';
import { DAY } from '../../lib/time.js';
import type { SeededRandom } from './seeded-random.js';

/** The body of one made-up webhook. */
export interface SampleDelivery {
  id: string;
  event: string;
  time: number;
  editor: string;
  data?: JsonObject;
  previous?: JsonObject;
}

/** One step in an object's history. */
export interface Edit<State> {
  /** The sender's name for it; `update` if left out. */
  event?: string;
  change?(state: State): void;
}

/** The delivery that creates an object, then one for each edit. The edits change `state` in place. */
export function deliveriesFor<State extends object>(
  random: SeededRandom,
  id: string,
  state: State,
  edits: readonly Edit<State>[],
  editors: readonly string[],
): SampleDelivery[] {
  const steps: Edit<State>[] = [{ event: 'create' }, ...edits];
  return editTimes(random, steps.length).map((time, index) => {
    const { event = 'update', change } = steps[index] ?? {};
    change?.(state);
    const delivery = { id, event, time, editor: random.pick(editors) };
    if (event === 'delete') return delivery;
    const data = { ...structuredClone(state), updated_at: new Date(time).toISOString() } as JsonObject;
    return { ...delivery, data };
  });
}

/** Times in office hours, oldest first, from some weeks ago until yesterday. */
function editTimes(random: SeededRandom, count: number): number[] {
  const midnight = Math.floor(Date.now() / DAY) * DAY;
  const days = 25 + random.below(34);
  const times: number[] = [];
  while (times.length < count) {
    const day = midnight - (1 + random.below(days)) * DAY;
    const isWeekend = [0, 6].includes(new Date(day).getUTCDay());
    // Only one in five is kept at weekends.
    if (isWeekend && random.below(5) > 0) continue;
    const seconds = 8 * 3600 + random.below(10 * 3600);
    times.push(day + seconds * 1000);
  }
  return times.sort((a, b) => a - b);
}
