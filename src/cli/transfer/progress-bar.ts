import formatBytes from 'bytes';
import { Presets, SingleBar } from 'cli-progress';
import { escapeCharacters } from '../../lib/text.js';
import type { Messages, Progress } from '../../transfer/progress.js';
import type { Context } from '../context.js';

/** Shows progress on standard error if that is a terminal, and keeps messages clear of the bar. */
export class ProgressBar implements Progress, Messages {
  done = 0;
  private bar: SingleBar | undefined;

  constructor(
    private readonly context: Context,
    private readonly unit: 'versions' | 'rows' | 'bytes',
    private readonly hidden = false,
  ) {}

  start(total: number | undefined): void {
    if (this.hidden || !this.context.io.stderr.isTTY) return;
    const amount = (count: number): string =>
      this.unit === 'bytes'
        ? (formatBytes(count, { decimalPlaces: 1, unitSeparator: ' ' }) ?? '')
        : count.toLocaleString('en-US');
    const unit = this.unit === 'bytes' ? '' : ` ${this.unit}`;
    this.bar = new SingleBar(
      {
        format:
          total === undefined
            ? `{value}${unit} read`
            : `{bar} {percentage}%  {value} of {total}${unit}  {eta_formatted} left`,
        formatValue: (value, _, name) =>
          name === 'value' || name === 'total' ? amount(value) : String(value),
        stream: this.context.io.stderr,
        barsize: 24,
        etaBuffer: 200,
        clearOnComplete: true,
        // By default the bar turns line wrapping off, and Ctrl+C would leave the terminal that way.
        linewrap: true,
      },
      Presets.shades_classic,
    );
    this.bar.start(total ?? Number.MAX_SAFE_INTEGER, 0);
  }

  advance(amount: number): void {
    this.done += amount;
    this.bar?.update(this.done);
  }

  stop(): void {
    this.bar?.stop();
    this.bar = undefined;
  }

  readonly tell = (message: string): void => {
    this.clearLine();
    // Messages quote names from the input, whose control characters a terminal would obey.
    this.context.tell(escapeCharacters(message));
  };

  readonly warn = (message: string): void => this.tell(`Warning: ${message}`);

  private clearLine(): void {
    if (this.bar) this.context.io.stderr.write('\r\x1b[2K');
  }
}
