import type { Logger } from 'pino';
import { fullName, type TrackedType } from '../../catalog/catalog.js';
import { Refusal } from '../../lib/refusal.js';
import { shorten } from '../../lib/text.js';
import { withoutMessage } from '../extract.js';

/** Why reading from a sender failed, in words that are safe to store and show. */
export function causeForAdmin(error: unknown, type: TrackedType, log: Logger): string {
  if (error instanceof Refusal) return shorten(error.reasons.join(' '), 2000);
  const err = type.redact.isEmpty ? error : withoutMessage(error);
  log.error({ err, type: fullName(type) }, 'Reading from a sender failed.');
  return `The plugin ${type.pluginId} failed on what the sender answered. The log has the cause.`;
}
