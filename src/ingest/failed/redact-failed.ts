import type { TrackedType } from '../../catalog/catalog.js';
import { toJsonBytes } from '../../db/bytes.js';
import { isMarker, redact } from '../../history/redaction.js';
import type { Secret } from '../../history/secret.js';
import { isContainer, type JsonValue, textOf } from '../../json/value.js';
import { messageOf } from '../../lib/refusal.js';
import { createDelivery } from '../../plugins/delivery.js';
import type { Delivery } from '../../plugins/plugin.js';
import { extract } from '../extract.js';
import type { NewFailedDelivery } from './failed-table.js';

/** A message may shorten what it quotes, so a long value is recognised by this many of its first characters. */
const PREFIX_LENGTH = 8;
const WORD_CHARACTER = /[\p{L}\p{N}]/u;

export function storedDelivery({ url, headers, body }: NewFailedDelivery): Delivery | undefined {
  return body ? createDelivery({ method: 'POST', url, headers, body }) : undefined;
}

/** Undefined if the body cannot be parsed. */
export function jsonOf(delivery: Delivery): JsonValue | undefined {
  try {
    return delivery.json();
  } catch {
    return undefined;
  }
}

/**
 * What a delivery's `redactedWith` is once its type's patterns have been applied. It names the way of matching too,
 * so that what an earlier release redacted by exact letter case is redacted again.
 */
export function redactionOf(type: TrackedType): string {
  return ['any case', ...type.redact.patterns].join('\n');
}

/**
 * A failed delivery without what its type redacts. The object may lie anywhere in the body, so patterns match
 * at any depth.
 */
export async function redactFailed<Failed extends NewFailedDelivery>(
  failed: Failed,
  type: TrackedType,
  secret: Secret,
): Promise<Failed> {
  const redactedWith = redactionOf(type);
  if (type.redact.isEmpty || failed.redactedWith === redactedWith) return failed;
  const delivery = storedDelivery(failed);
  // A delete may be all headers, and then there is nothing to redact.
  if (!delivery || delivery.body.length === 0) return { ...failed, redactedWith };
  let body: JsonValue;
  try {
    body = delivery.json();
  } catch (error) {
    // The original cause is dropped too: it may quote a secret, and without the body the secrets are unknown.
    const cause = `${messageOf(error)}\nThe body was not kept, since it cannot be redacted.`;
    return { ...failed, redactedWith, body: null, cause };
  }
  const patterns = type.redact.anywhere();
  const hidden = new Set<string>();
  patterns.replaceIn(body, (value) => {
    collectTexts(value, hidden);
    return value;
  });
  const object = { scope: type.markerScope, id: await soleObjectId(type, delivery) };
  return {
    ...failed,
    redactedWith,
    body: toJsonBytes(redact(body, patterns, secret, object)),
    headers: { ...failed.headers, 'content-type': 'application/json' },
    cause: [...hidden].reduce(withoutText, failed.cause),
  };
}

/**
 * The id of the delivery's only object, or ''. Markers depend on the id, so with it they match those in the
 * history.
 */
async function soleObjectId(type: TrackedType, delivery: Delivery): Promise<string> {
  const events = await extract(type, delivery).catch(() => []);
  const [id, ...others] = new Set('ignored' in events ? [] : events.map((event) => event?.objectId));
  return typeof id === 'string' && others.length === 0 ? id : '';
}

function collectTexts(value: JsonValue, texts: Set<string>): void {
  if (isContainer(value)) {
    for (const child of Object.values(value)) collectTexts(child, texts);
    if (!Array.isArray(value)) for (const key of Object.keys(value)) texts.add(key);
  }
  const text = isMarker(value) ? undefined : textOf(value)?.trim();
  if (text) texts.add(text).add(JSON.stringify(text).slice(1, -1));
}

/** Takes a text, or the start of a long one, out of a message. A short text is removed only as a whole word. */
function withoutText(message: string, text: string): string {
  const prefix = text.slice(0, PREFIX_LENGTH);
  if (prefix === '') return message;
  let result = '';
  let copiedUpTo = 0;
  let start = message.indexOf(prefix);
  while (start !== -1) {
    let end = start + prefix.length;
    while (end < message.length && message[end] === text[end - start]) end++;
    const neighbours = (message[start - 1] ?? '') + (message[end] ?? '');
    if (text.length >= PREFIX_LENGTH || !WORD_CHARACTER.test(neighbours)) {
      result += `${message.slice(copiedUpTo, start)}…`;
      copiedUpTo = message[end] === '…' ? end + 1 : end;
    }
    start = message.indexOf(prefix, Math.max(copiedUpTo, start + 1));
  }
  return result + message.slice(copiedUpTo);
}
