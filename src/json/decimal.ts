import type { ExactNumber } from './exact-number.js';

type JsonNumber = number | ExactNumber;

/** `units` times ten to the `exponent`. Units never end in a zero, unless they are zero. */
interface Decimal {
  units: bigint;
  exponent: bigint;
}

export function isWhole(number: JsonNumber): boolean {
  return decimalOf(number).exponent >= 0n;
}

/** Negative, zero or positive, as `a` is less than, equal to or greater than `b`. */
export function compareNumbers(a: JsonNumber, b: JsonNumber): number {
  if (typeof a === 'number' && typeof b === 'number') return a - b;
  const [x, y] = [decimalOf(a), decimalOf(b)];
  // Appending more zeros than the other number has digits cannot change the order, and 1e999999999 must not be
  // written out.
  const left = appendZeros(x.units, x.exponent - y.exponent, String(y.units).length);
  const right = appendZeros(y.units, y.exponent - x.exponent, String(x.units).length);
  return Number(left > right) - Number(left < right);
}

/** By the digits as they are written, so 19.99 is a multiple of 0.01. */
export function isMultipleOf(number: JsonNumber, divisor: JsonNumber): boolean {
  const [x, y] = [decimalOf(number), decimalOf(divisor)];
  if (x.units === 0n) return true;
  // Appended zeros matter only until they cover the divisor's factors of 2 and 5, and it has fewer than 4 of those
  // per digit.
  return (
    x.exponent >= y.exponent &&
    appendZeros(x.units, x.exponent - y.exponent, String(y.units).length * 4) % y.units === 0n
  );
}

function appendZeros(units: bigint, count: bigint, limit: number): bigint {
  return count <= 0n ? units : units * 10n ** (count < limit ? count : BigInt(limit));
}

function decimalOf(number: JsonNumber): Decimal {
  const [mantissa = '', power = '0'] = String(number).split(/e/i);
  const [whole = '', fraction = ''] = mantissa.split('.');
  const digits = whole + fraction;
  if (!/[1-9]/.test(digits)) return { units: 0n, exponent: 0n };
  let end = digits.length;
  while (digits[end - 1] === '0') end--;
  return { units: BigInt(digits.slice(0, end)), exponent: BigInt(power) + BigInt(whole.length - end) };
}
