import { randomBytes } from 'node:crypto';

/**
 * An exact number passes through `JSON.parse` and `JSON.stringify` as a string: this marker, then its digits.
 * The marker is random and never leaves the process, so no document can contain it.
 */
export const NUMBER_MARKER: string = randomBytes(16).toString('hex');

const DECIMAL = /^(-?)(\d+)(?:\.(\d+))?(?:[eE]([+-]?\d+))?$/;

/** A number that a double cannot hold, kept as the digits that were sent. */
export class ExactNumber {
  readonly digits: string;

  constructor(digits: string) {
    if (!DECIMAL.test(digits)) throw new TypeError('An exact number needs the digits of a JSON number.');
    this.digits = digits;
  }

  /**
   * One spelling for each value. Where a double has the same value, as with `1.0e0`, it is what `String` gives for
   * that double.
   */
  get canonical(): string {
    const nearest = Number(this.digits);
    const normal = normalise(this.digits);
    return Number.isFinite(nearest) && normalise(String(nearest)) === normal ? String(nearest) : normal;
  }

  toString(): string {
    return this.digits;
  }

  toJSON(): string {
    return NUMBER_MARKER + this.digits;
  }
}

function normalise(decimal: string): string {
  const [, sign = '', whole = '', fraction = '', exponent = '0'] = DECIMAL.exec(decimal) ?? [];
  const digits = (whole + fraction).replace(/^0+/, '');
  let end = digits.length;
  while (digits[end - 1] === '0') end--;
  if (end === 0) return '0';
  return `${sign}${digits.slice(0, end)}E${BigInt(exponent) + BigInt(digits.length - end - fraction.length)}`;
}
