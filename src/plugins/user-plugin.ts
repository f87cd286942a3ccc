import { parseJson, stringifyJson } from '../json/exact-json.js';
import { PathPatterns } from '../json/path-pattern.js';
import type { JsonValue } from '../json/value.js';
import { invalid } from '../lib/refusal.js';
import type { ChronicleEvent, Extraction, OptionSpec, Plugin } from './plugin.js';

const isString = (value: unknown): boolean => typeof value === 'string';
const isStringArray = (value: unknown): boolean => Array.isArray(value) && value.every(isString);
const isFunction = (value: unknown): boolean => typeof value === 'function';
const isOption = (spec: OptionSpec | null): boolean => isString(spec?.name) && isString(spec?.help);

/** The members that a plugin may leave out, and what each must otherwise be. */
const OPTIONAL: readonly [keyof Plugin, string, (value: unknown) => boolean][] = [
  ['description', 'a string', isString],
  ['setup', 'an array of strings', isStringArray],
  ['ignore', 'an array of strings', isStringArray],
  ['title', 'an array of strings', isStringArray],
  ['options', 'an array of { name, help }', (value) => Array.isArray(value) && value.every(isOption)],
  ['isPing', 'a function', isFunction],
  ['verify', 'a function', isFunction],
];

/** Checks what a user's module exports, and makes what it extracts plain JSON, as the rest of Chronicle assumes. */
export function checkedPlugin(exported: unknown, name: string): Plugin {
  const plugin = exported as Plugin | undefined;
  if (typeof plugin?.id !== 'string' || plugin.id === '' || typeof plugin.extract !== 'function') {
    throw invalid(
      `The plugin ${name} must export, as its default, an object with an id and an extract function.`,
    );
  }
  for (const [member, shape, fits] of OPTIONAL) {
    if (plugin[member] !== undefined && !fits(plugin[member]))
      throw invalid(`In the plugin ${name}, ${member} must be ${shape}.`);
  }
  const pointers = (member: 'ignore' | 'title'): readonly string[] =>
    new PathPatterns(plugin[member] ?? [], `In the plugin ${name}, the ${member} path`).patterns;
  return {
    id: plugin.id,
    description: plugin.description ?? '',
    setup: plugin.setup,
    options: plugin.options,
    title: pointers('title'),
    ignore: pointers('ignore'),
    isPing: plugin.isPing?.bind(plugin),
    verify: plugin.verify?.bind(plugin),
    async extract(delivery, options): Promise<Extraction> {
      const extraction = await plugin.extract(delivery, options);
      return Array.isArray(extraction) ? extraction.map(plainEvent) : extraction;
    },
  };
}

/** Copies only the public members, so that a plugin cannot set those that the recorder reserves for imports. */
function plainEvent(event: ChronicleEvent): ChronicleEvent {
  if (event?.objectId === undefined || !event.action || typeof (event.labels ?? {}) !== 'object')
    throw new TypeError('Each event must have an objectId and an action, and any labels in an object.');
  return {
    objectId: event.objectId,
    action: event.action,
    data: asJson(event.data),
    changeDate: event.changeDate ?? undefined,
    sequence: event.sequence ?? undefined,
    event: event.event,
    version: event.version,
    changedBy: event.changedBy,
    deliveryId: event.deliveryId,
    labels: event.labels,
    metadata: asJson(event.metadata),
  };
}

function asJson(value: unknown): JsonValue | undefined {
  return value === undefined ? undefined : parseJson(stringifyJson(value), "The plugin's event");
}
