import type { Logger } from 'pino';
import { fullName, type TrackedType } from '../catalog/catalog.js';
import { secretsOf } from '../catalog/type-options.js';
import { Refusal } from '../lib/refusal.js';
import type { Delivery } from '../plugins/plugin.js';
import { withoutMessage } from './extract.js';

/**
 * Undefined if the delivery was signed with one of its type's secrets. Anything else, even a plugin's error,
 * is a refusal.
 */
export async function signatureRefusal(
  type: TrackedType,
  delivery: Delivery,
  log: Logger,
): Promise<Refusal | undefined> {
  const { plugin, options } = type;
  if (!plugin?.verify) {
    return new Refusal(
      'unauthenticated',
      'This type has a secret, but no plugin that checks signatures. An admin must change one or the other.',
    );
  }
  let refusal: Refusal | undefined;
  for (const secret of secretsOf(options)) {
    try {
      // A user's plugin may be plain JavaScript and return anything, so only `true` passes.
      if ((await plugin.verify(delivery, secret, options)) === true) return undefined;
    } catch (error) {
      if (error instanceof Refusal) refusal = new Refusal('unauthenticated', error.reasons);
      else log.warn({ err: withoutMessage(error), type: fullName(type) }, 'A signature check threw.');
    }
  }
  return (
    refusal ??
    new Refusal(
      'unauthenticated',
      "The signature is missing, wrong or too old. Check that the sender has this type's secret, and the right time.",
    )
  );
}
