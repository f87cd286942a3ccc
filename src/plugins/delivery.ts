import { charsetOf, decodeText } from '../json/decode-text.js';
import { parseJson } from '../json/exact-json.js';
import type { JsonValue } from '../json/value.js';
import { invalid } from '../lib/refusal.js';
import type { Delivery } from './plugin.js';

/** The `name=` that starts a URL-encoded form. No JSON starts like this. */
const FORM_START = /^\w[\w.%[\]+-]*=/;

export function createDelivery({ method, url, headers, body }: Omit<Delivery, 'json'>): Delivery {
  let parsed: JsonValue | undefined;
  return {
    method,
    url,
    headers,
    body,
    json(): JsonValue {
      if (parsed === undefined) parsed = parseBody(body, headers['content-type']);
      return parsed;
    },
  };
}

/**
 * Reads a request's body as JSON, or as a form with JSON in its `payload` field. The bytes decide which, not
 * the media type, since curl calls everything a form.
 */
export function parseBody(body: Buffer, contentType = ''): JsonValue {
  if (body.length === 0) throw invalid('The body is empty. Send the event as JSON.');
  const charset = charsetOf(contentType);
  const payload = payloadField(body, contentType);
  const subject = payload ? "The form's payload field" : 'The body';
  return parseJson(decodeText(payload ?? body, subject, charset), subject);
}

/** The bytes of a form's `payload` field, or undefined if the body is not a form. */
function payloadField(body: Buffer, contentType: string): Buffer | undefined {
  const start = body.toString('latin1', 0, 100);
  const isMultipart = start.startsWith('--') && /^multipart\//i.test(contentType);
  if (!isMultipart && !FORM_START.test(start)) return undefined;
  // Latin-1 keeps each byte as it is. URLSearchParams would replace those that are not UTF-8.
  const form = body.toString('latin1');
  const field = isMultipart ? multipartPayload(form) : encodedPayload(form);
  if (field === undefined)
    throw invalid('The body is a form without a payload field. Send JSON, as the body or in that field.');
  return Buffer.from(field, 'latin1');
}

function encodedPayload(form: string): string | undefined {
  return /(?:^|&)payload=([^&]*)/
    .exec(form)?.[1]
    ?.replaceAll('+', ' ')
    .replace(/%([\da-f]{2})/gi, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16)));
}

function multipartPayload(form: string): string | undefined {
  const [boundary] = form.split('\r\n', 1);
  for (const part of form.split(`\r\n${boundary}`)) {
    const headersEnd = part.indexOf('\r\n\r\n');
    if (headersEnd !== -1 && /; ?name=(?:"payload"|payload\b)/i.test(part.slice(0, headersEnd)))
      return part.slice(headersEnd + 4);
  }
  return undefined;
}
