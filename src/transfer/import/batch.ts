import { setTimeout as sleep } from 'node:timers/promises';

/** Within what the recorder commits at once, so that a batch is stored whole or not at all. */
const LIMIT = { items: 250, bytes: 2 * 1024 * 1024 };
/** Milliseconds between batches, in which a running server can record deliveries. */
const PAUSE = 3;

/** Gathers items and stores them a short transaction at a time. */
export class Batch<Item> {
  private readonly items: Item[] = [];
  private bytes = 0;

  constructor(private readonly store: (items: readonly Item[]) => Promise<void>) {}

  async add(item: Item, bytes = 0): Promise<void> {
    if (this.bytes + bytes > LIMIT.bytes) await this.flush();
    this.items.push(item);
    this.bytes += bytes;
    if (this.items.length === LIMIT.items || this.bytes > LIMIT.bytes) await this.flush();
  }

  async flush(): Promise<void> {
    if (this.items.length === 0) return;
    this.bytes = 0;
    await this.store(this.items.splice(0));
    await sleep(PAUSE);
  }
}
