import type { JsonObject } from '../../json/value.js';
import { DAY } from '../../lib/time.js';

/** One made-up delivery. */
export interface Scene {
  id: string;
  event: string;
  time: number;
  editor: string;
  data?: JsonObject;
}

/** Changes an object, and may return the sender's word for that. */
export type Edit<State> = (state: State) => unknown;

/** Makes the same choices on every run (mulberry32). */
export class Dice {
  private state = 2026;

  below(limit: number): number {
    this.state = (this.state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(this.state ^ (this.state >>> 15), this.state | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return ((mixed ^ (mixed >>> 14)) >>> 0) % limit;
  }

  pick<Item>(items: readonly Item[]): Item {
    return items[this.below(items.length)] as Item;
  }

  /** Rising times in office hours, from some weeks ago until yesterday, with few at weekends. */
  times(count: number): number[] {
    const midnight = Math.floor(Date.now() / DAY) * DAY;
    const span = 25 + this.below(34);
    const time = (): number => {
      const day = midnight - (1 + this.below(span)) * DAY;
      const isWeekend = new Date(day).getUTCDay() % 6 === 0;
      return isWeekend && this.below(5) > 0 ? time() : day + (8 * 3600 + this.below(10 * 3600)) * 1000;
    };
    return Array.from({ length: count }, time).sort((a, b) => a - b);
  }
}

/** An object's life: its creation, then one scene for each edit. */
export function lifeOf<State extends object>(
  dice: Dice,
  id: string,
  state: State,
  edits: readonly Edit<State>[],
  editors: readonly string[],
): Scene[] {
  return dice.times(edits.length + 1).map((time, index) => {
    const word = index === 0 ? 'create' : edits[index - 1]?.(state);
    const event = typeof word === 'string' ? word : 'update';
    const data =
      event === 'delete'
        ? undefined
        : ({ ...structuredClone(state), updated_at: new Date(time).toISOString() } as JsonObject);
    return { id, event, time, editor: dice.pick(editors), data };
  });
}
