import { parseDate } from '../json/dates.js';
import { parseJson, stringifyJson } from '../json/exact-json.js';
import { ExactNumber } from '../json/exact-number.js';
import { dig, textOf } from '../json/value.js';
import { invalid, Refusal } from '../lib/refusal.js';
import { createDelivery } from './delivery.js';
import { joinId, optionalDate, requiredHeader, requiredText } from './fields.js';
import { hmac, isRecent, isSignature } from './signatures.js';

/** What users' plugins are written with. */
export const TOOLKIT = {
  createDelivery,
  dig,
  ExactNumber,
  hmac,
  invalid,
  isRecent,
  isSignature,
  joinId,
  optionalDate,
  parseDate,
  parseJson,
  Refusal,
  requiredHeader,
  requiredText,
  stringifyJson,
  textOf,
};

export type Toolkit = typeof TOOLKIT;

/**
 * A plugin may import a second copy of this package, whose classes fail the server's `instanceof` checks: a refusal
 * would become a 500, and an exact number an object. So the server shares its toolkit, and every copy exports that.
 */
const GLOBAL_KEY = Symbol.for('chronicle-history.toolkit');

export function shareToolkit(): void {
  Reflect.set(globalThis, GLOBAL_KEY, TOOLKIT);
}

export function sharedToolkit(): Toolkit {
  return { ...TOOLKIT, ...Reflect.get(globalThis, GLOBAL_KEY) };
}
