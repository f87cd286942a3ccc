import type { TrackedType } from '../../catalog/catalog.js';
import { toJsonBytes } from '../../db/bytes.js';
import { isContainer, type JsonValue, textOf } from '../../json/value.js';
import type { Delivery } from '../../plugins/plugin.js';
import { jsonOf } from './redact-failed.js';

/** A shorter id, like a number, could as well be a quantity, a status or another thing's id. */
const DISTINCTIVE_LENGTH = 12;
const NUMERIC = /^[\d.+-]+$/;
const ID_WORD = /^(?:id|uuid|guid|gid)$/;
/** What senders call the thing that an event is about, or wrap it in. */
const SUBJECT = /^(?:data|payload|object|entity|entry|document|record|resource|current|sys|events)$/;
const TRANSPORT_HEADER =
  /^(?:host|connection|date|via|forwarded|origin|referer|user-agent|x-real-ip|x-request-id|trace\w+|(?:accept|content|transfer|cf|sec|x-forwarded|x-amzn?)(?:-.*)?)$/;

/**
 * Whether a delivery that the plugin cannot read seems to be about an object. What matches is deleted, so an id
 * that could mean anything counts only where an id is expected.
 */
export function seemsAboutObject(delivery: Delivery, type: TrackedType, objectId: string): boolean {
  const { headers, body } = delivery;
  const json = jsonOf(delivery);
  const keys = new IdKeys(type);
  const ownHeaders = Object.entries(headers).filter(([name]) => !TRANSPORT_HEADER.test(name));
  const text = json === undefined ? plainText(body) : toJsonBytes(json).toString();
  const containsId = (id: string): boolean => {
    if (ownHeaders.some(([name, value]) => value === id && keys.isId(name))) return true;
    if (id.length >= DISTINCTIVE_LENGTH && !NUMERIC.test(id))
      return json === undefined ? mentions(text, id) : hasValue(json, id);
    return json === undefined ? hasIdInText(text, id, keys) : hasId(json, id, keys);
  };
  if (containsId(objectId)) return true;

  // The first parts of a joined id are often kinds, which a plugin takes from a topic or an event's name.
  const parts = objectId.split(':').map((part) => part.replaceAll('%3A', ':').replaceAll('%25', '%'));
  const everything = [text, ...ownHeaders.map(([, value]) => value)].join(' ');
  return parts.every((part, index) =>
    index === parts.length - 1 || NUMERIC.test(part) ? containsId(part) : mentions(everything, part),
  );
}

/** Distinguishes the keys that hold a type's own ids from keys for other things' ids, such as `site_id`. */
class IdKeys {
  private readonly typeName: string;
  /** The last key of each path in the `object_id` option. */
  private readonly idKeys: Set<string>;
  /** Every key of the paths in the `object_id` and `each` options. */
  private readonly pathKeys: Set<string>;

  constructor({ name, options }: TrackedType) {
    const paths = (options.object_id ?? '').toLowerCase();
    this.typeName = name.toLowerCase();
    this.idKeys = new Set(paths.match(/[\w-]+(?=['"\]\s]*(?:$|,|\|\|))/g));
    this.pathKeys = new Set(`${paths} ${options.each ?? ''}`.toLowerCase().match(/[\w-]+/g));
  }

  isId(key: string): boolean {
    if (this.idKeys.has(key.toLowerCase())) return true;
    const words = key.split(/[\s_.-]+|(?<=[a-z])(?=[A-Z])/).filter((word) => word !== '');
    const [last = '', owner = 'x'] = words.map((word) => word.toLowerCase()).reverse();
    return ID_WORD.test(last) && (owner === 'x' || this.isSubject(owner));
  }

  isSubject(key: string): boolean {
    const word = key.toLowerCase();
    const plurals = [`${word}s`, `${word}es`, word.replace(/y$/, 'ies')];
    return SUBJECT.test(word) || this.pathKeys.has(word) || [word, ...plurals].includes(this.typeName);
  }
}

function hasValue(value: JsonValue, id: string): boolean {
  return isContainer(value)
    ? Object.values(value).some((child) => hasValue(child, id))
    : textOf(value) === id;
}

/**
 * Inside an object with a different id, only wrappers such as `data` are searched: other children are related
 * things, such as its author.
 */
function hasId(value: JsonValue, id: string, keys: IdKeys, insideAnother = false): boolean {
  if (!isContainer(value)) return false;
  if (Array.isArray(value)) return value.some((item) => hasId(item, id, keys, insideAnother));
  const members = Object.entries(value);
  const ids = members.flatMap(([key, child]) => (keys.isId(key) ? (textOf(child) ?? []) : []));
  const inside = insideAnother || ids.length > 0;
  return (
    ids.includes(id) ||
    members.some(([key, child]) => (!inside || keys.isSubject(key)) && hasId(child, id, keys, inside))
  );
}

/** Finds `"id": 7`, `id=7` and `<id>7</id>`. */
function hasIdInText(text: string, id: string, keys: IdKeys): boolean {
  const pair = new RegExp(
    String.raw`(?<![\w-])([\w-]{1,64})["'\]\\]*\s*[:=>]\s*["'\\]*(?:${spellingsOf(id)})(?=$|["'\\\s,;&<}\]])`,
    'gu',
  );
  for (const [, key] of text.matchAll(pair)) if (keys.isId(key as string)) return true;
  return false;
}

function mentions(text: string, word: string): boolean {
  return new RegExp(`(?<![\\p{L}\\p{N}])(?:${spellingsOf(word)})(?![\\p{L}\\p{N}])`, 'iu').test(text);
}

/** A regular expression for a word as it is, or as JSON or a form would write it. */
function spellingsOf(word: string): string {
  const inJson = JSON.stringify(word).slice(1, -1);
  return [word, inJson, inJson.replaceAll('/', '\\/'), word.replaceAll(' ', '+')]
    .map((each) => each.replace(/[\\^$.*+?()[\]{}|/]/g, '\\$&'))
    .join('|');
}

/** A body's text, followed by its percent-decoded form. NULs are dropped so that ASCII in UTF-16 can be found too. */
function plainText(body: Buffer): string {
  const text = body.toString().replaceAll('\0', '');
  const decoded = text.replace(/(?:%[\da-f]{2}){1,4096}/gi, (escapes) =>
    Buffer.from(escapes.replaceAll('%', ''), 'hex').toString(),
  );
  return decoded === text ? text : `${text} ${decoded}`;
}
