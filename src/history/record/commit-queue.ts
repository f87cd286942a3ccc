import { Refusal } from '../../lib/refusal.js';

export interface Load {
  events: number;
  bytes: number;
}

interface Waiting<Item, Result> extends Load {
  item: Item;
  resolve(result: Result): void;
  reject(error: unknown): void;
}

const GROUP_LIMIT: Load = { events: 500, bytes: 1024 * 1024 };
const QUEUE_LIMIT: Load = { events: 20_000, bytes: 48 * 1024 * 1024 };
/** How much longer items may wait once they have sat through another group's outage. */
const LAST_CHANCE_MS = 1000;

/**
 * Commits waiting items in groups, so that concurrent deliveries share one flush to disk.
 * No item waits for a group to fill: an item that finds the queue idle is committed at once.
 */
export class CommitQueue<Item, Result> {
  private waiting: Waiting<Item, Result>[] = [];
  private readonly load: Load = { events: 0, bytes: 0 };

  private draining: Promise<void> | undefined;
  private lastChance: NodeJS.Timeout | undefined;

  constructor(
    /** `commit` calls `items` only once it holds the write lock, so that items arriving until then join the group. */
    private readonly commit: (items: () => Item[]) => Promise<Result[]>,
    private readonly isOutage: (error: unknown) => boolean,
  ) {}

  /** The number of events that are not yet committed. */
  get length(): number {
    return this.load.events;
  }

  submit(item: Item, { events, bytes }: Load): Promise<Result> {
    const overLimit =
      this.load.events + events > QUEUE_LIMIT.events || this.load.bytes + bytes > QUEUE_LIMIT.bytes;
    // An empty queue takes an item of any size.
    if (overLimit && this.load.events > 0) {
      return Promise.reject(
        new Refusal('unavailable', 'Too many deliveries are waiting to be stored. Try again shortly.'),
      );
    }
    this.load.events += events;
    this.load.bytes += bytes;
    return new Promise((resolve, reject) => {
      this.waiting.push({ item, events, bytes, resolve, reject });
      this.draining ??= this.drain();
    });
  }

  /** Resolves when everything submitted so far has its answer. */
  async drained(): Promise<void> {
    await this.draining;
  }

  private async drain(): Promise<void> {
    do {
      let group: Waiting<Item, Result>[] | undefined;
      await this.commitGroup(() => {
        group ??= this.takeGroup();
        return group;
      });
      for (const { events, bytes } of group ?? []) {
        this.load.events -= events;
        this.load.bytes -= bytes;
      }
    } while (this.waiting.length > 0);
    this.draining = undefined;
  }

  /**
   * Refuses the items that waited through an outage, unless the write lock is soon taken again. A silent connection
   * may still hold it, and they would then wait as long once more.
   */
  private refuseIfStillWaiting(error: unknown): void {
    const delayed = new Set(this.waiting);
    this.lastChance = setTimeout(() => {
      for (const { events, bytes, reject } of this.waiting.filter((each) => delayed.has(each))) {
        this.load.events -= events;
        this.load.bytes -= bytes;
        reject(error);
      }
      this.waiting = this.waiting.filter((each) => !delayed.has(each));
    }, LAST_CHANCE_MS).unref();
  }

  private takeGroup(): Waiting<Item, Result>[] {
    let events = 0;
    let bytes = 0;

    const end = this.waiting.findIndex((next) => {
      events += next.events;
      bytes += next.bytes;
      return events > GROUP_LIMIT.events || bytes > GROUP_LIMIT.bytes;
    });
    return this.waiting.splice(0, end === -1 ? this.waiting.length : Math.max(end, 1));
  }

  private async commitGroup(take: () => Waiting<Item, Result>[]): Promise<void> {
    try {
      const results = await this.commit(() => {
        clearTimeout(this.lastChance);
        return take().map(({ item }) => item);
      });
      for (const [index, { resolve }] of take().entries()) resolve(results[index] as Result);
    } catch (error) {
      const group = take();
      if (group.length <= 1 || this.isOutage(error)) {
        for (const { reject } of group) reject(error);
        if (this.isOutage(error)) this.refuseIfStillWaiting(error);
        return;
      }
      // One of them is at fault, and must not fail the others.
      const half = group.length >> 1;
      await this.commitGroup(() => group.slice(0, half));
      await this.commitGroup(() => group.slice(half));
    }
  }
}
