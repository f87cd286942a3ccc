import { fullName, type TrackedType } from '../catalog/catalog.js';
import { invalid, Refusal } from '../lib/refusal.js';
import type { Delivery, Extraction, Warning } from '../plugins/plugin.js';

export const PING = { ignored: 'The delivery is a ping.' };

/** Runs a type's plugin on a delivery. Returns at least one event, or why the delivery is ignored. */
export async function extract(type: TrackedType, delivery: Delivery): Promise<Extraction> {
  const { plugin } = type;
  if (type.pluginId === null)
    throw invalid(`The type "${fullName(type)}" has no plugin. Choose one under Admin, Types.`);
  if (!plugin)
    throw invalid(`The type "${fullName(type)}" uses the plugin ${type.pluginId}, which is not installed.`);
  if (isPing(type, delivery)) return PING;
  try {
    const extraction = await plugin.extract(delivery, type.options);
    if (Array.isArray(extraction))
      return extraction.length > 0 ? extraction : { ignored: 'The delivery holds no event.' };
    if ('ignored' in extraction) return { ignored: String(extraction.ignored) };
    throw new TypeError('extract must return an array of events, or { ignored }.');
  } catch (cause) {
    if (cause instanceof Refusal) throw cause;
    throw new Refusal(
      'plugin-failed',
      `The plugin ${plugin.id} failed on this delivery. The server's log has the cause.`,
      { cause: type.redact.isEmpty ? cause : withoutMessage(cause) },
    );
  }
}

/** A delivery that the plugin cannot read is no ping, and `extract` will say what is wrong with it. */
export function isPing({ plugin }: TrackedType, delivery: Delivery): boolean {
  try {
    return plugin?.isPing?.(delivery) === true;
  } catch {
    return false;
  }
}

/** For a delivery that `extract` has accepted. */
export function warningsAbout(type: TrackedType, delivery: Delivery): Warning[] {
  const warnings = type.plugin?.warnings?.(type.options) ?? [];
  return isPing(type, delivery) ? [] : warnings.filter((warning) => warning.appliesTo(delivery));
}

/** A copy of an error with only its name and stack frames, for when its message may quote a secret. */
export function withoutMessage(error: unknown): Error {
  const { name, message, stack = '' } = error instanceof Error ? error : new Error();
  const stripped = Object.assign(new Error('The message is withheld, as it may quote a secret.'), { name });
  const frames = stack.replace(message, '').match(/^ {4}at .*$/gm) ?? [];
  stripped.stack = [name, ...frames].join('\n');
  return stripped;
}
