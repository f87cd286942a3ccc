import { Refusal } from '../../lib/refusal.js';

/** Lets a few tasks run at once and a few more wait. The rest are refused, so that a burst costs bounded memory. */
export class Turnstile {
  private running = 0;
  private readonly waiting: (() => void)[] = [];

  constructor(
    private readonly maxRunning: number,
    private readonly maxWaiting: number,
    private readonly refusal: string,
  ) {}

  async run<Result>(task: () => Promise<Result>): Promise<Result> {
    if (this.running < this.maxRunning) this.running++;
    else if (this.waiting.length < this.maxWaiting) await new Promise<void>((go) => this.waiting.push(go));
    else throw new Refusal('unavailable', this.refusal);
    try {
      return await task();
    } finally {
      const next = this.waiting.shift();
      if (next) next();
      else this.running--;
    }
  }
}
