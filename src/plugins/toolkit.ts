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
 * A plugin may import another copy of this package than the one that runs it. That copy's classes would not be
 * recognised: a refusal would become a 500, and a long number an object. So all copies use the running one's.
 */
const RUNNING = Symbol.for('chronicle-history.toolkit');

export function shareToolkit(): void {
  Reflect.set(globalThis, RUNNING, TOOLKIT);
}

export function sharedToolkit(): Toolkit {
  return { ...TOOLKIT, ...Reflect.get(globalThis, RUNNING) };
}
