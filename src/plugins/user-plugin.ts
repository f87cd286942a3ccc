import { parseJson, stringifyJson } from '../json/exact-json.js';
import { PathPatterns } from '../json/path-pattern.js';
import { isPointer } from '../json/pointer.js';
import type { JsonValue } from '../json/value.js';
import { invalid } from '../lib/refusal.js';
import { type ChronicleEvent, CREDENTIALS, type Extraction, type OptionSpec, type Plugin } from './plugin.js';

const isString = (value: unknown): boolean => typeof value === 'string';
const isStringArray = (value: unknown): boolean => Array.isArray(value) && value.every(isString);
const isPointerArray = (value: unknown): boolean =>
  Array.isArray(value) && value.every((item) => isString(item) && isPointer(item));
const isFunction = (value: unknown): boolean => typeof value === 'function';
const isOption = (spec: OptionSpec | null): boolean => isString(spec?.name) && isString(spec?.help);

const FORMER_MEMBERS = ['objectId', 'action', 'data', 'sequence', 'event', 'version', 'changedBy', 'labels'];

/** The members that a plugin may leave out, and what each must otherwise be. */
const OPTIONAL: readonly [keyof Plugin, string, (value: unknown) => boolean][] = [
  ['description', 'a string', isString],
  ['setup', 'an array of strings', isStringArray],
  ['credential', `one of ${CREDENTIALS.join(', ')}`, (value) => CREDENTIALS.some((each) => each === value)],
  ['ignore', 'an array of strings', isStringArray],
  ['title', 'an array of strings', isStringArray],
  ['options', 'an array of { name, help }', (value) => Array.isArray(value) && value.every(isOption)],
  ['ignores', 'a function', isFunction],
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
    credential: plugin.credential,
    options: plugin.options,
    title: pointers('title'),
    ignore: pointers('ignore'),
    ignores: plugin.ignores && guardedIgnores(plugin),
    retellsChanges: plugin.retellsChanges === true,
    successStatus: plugin.successStatus === 200 ? 200 : undefined,
    isPing: plugin.isPing?.bind(plugin),
    verify: plugin.verify?.bind(plugin),
    async extract(delivery, options): Promise<Extraction> {
      const extraction = await plugin.extract(delivery, options);
      return Array.isArray(extraction) ? extraction.map(plainEvent) : extraction;
    },
  };
}

/** The hook runs whenever a history is recorded or read, so a fault in it shows the change rather than failing those. */
function guardedIgnores(plugin: Plugin): Plugin['ignores'] {
  return (change, compared) => {
    try {
      return plugin.ignores?.(change, compared) === true;
    } catch {
      return false;
    }
  };
}

/** Copies only the public members, so that a plugin cannot set those that the recorder reserves for imports. */
function plainEvent(event: ChronicleEvent): ChronicleEvent {
  if (event?.objectId === undefined || !event.action || typeof (event.labels ?? {}) !== 'object')
    throw new TypeError('Each event must have an objectId and an action, and any labels in an object.');
  if (!isPointerArray(event.unknown ?? [])) throw new TypeError('unknown must be an array of JSON Pointers.');
  const { formerly } = event;
  return {
    objectId: event.objectId,
    action: event.action,
    data: asJson(event.data),
    partial: event.partial === true,
    unknown: event.unknown ?? undefined,
    previous: asJson(event.previous ?? undefined),
    previousIsPartial: event.previousIsPartial === true,
    changeDate: event.changeDate ?? undefined,
    staleDate: event.staleDate === 'maybe' ? 'maybe' : event.staleDate === true,
    sentAt: event.sentAt ?? undefined,
    sequence: event.sequence ?? undefined,
    event: event.event,
    version: event.version,
    changedBy: event.changedBy,
    deliveryId: event.deliveryId,
    labels: event.labels,
    metadata: asJson(event.metadata),
    formerly: formerly ? plainFormerly(formerly) : undefined,
  };
}

/** A member that is there and undefined says something, so it is kept. */
function plainFormerly(formerly: NonNullable<ChronicleEvent['formerly']>): ChronicleEvent['formerly'] {
  const members = Object.entries(formerly).filter(([name]) => FORMER_MEMBERS.includes(name));
  return Object.fromEntries(members.map(([name, value]) => [name, name === 'data' ? asJson(value) : value]));
}

function asJson(value: unknown): JsonValue | undefined {
  return value === undefined ? undefined : parseJson(stringifyJson(value), "The plugin's event");
}
