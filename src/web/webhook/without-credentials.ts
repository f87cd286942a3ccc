import { offeredTokens } from '../credentials.js';
import type { WebhookRequest } from './authenticate.js';
import { parseWebhookUrl, type WebhookUrl } from './webhook-url.js';

const CREDENTIAL =
  /authorization|cookie|token|secret|passw(?:or)?d|credential|signature|hmac|jwt|(?:api|auth|access)[-_]?key|(?:^|[-_])(?:auth|sig)$|^key$/i;
/** An idempotency key or token identifies a delivery, and is no secret. */
const NOT_A_CREDENTIAL = /idempotency/i;
/** These would be wrong for the stored body, which is decompressed. */
const TRANSPORT_HEADERS = ['content-encoding', 'content-length', 'transfer-encoding'];
/** A shorter token cannot be an API key, and masking it could damage unrelated text. */
const MIN_KEY_LENGTH = 16;

/** A failed request's URL, headers and cause, with credentials removed so that they can be stored. */
export function withoutCredentials(
  { request, webhookUrl: { token, url } }: WebhookRequest,
  cause: string,
): Pick<WebhookUrl, 'names' | 'url'> & { headers: Record<string, string>; cause: string } {
  const keys = offeredTokens(request, token).filter((each) => each.length >= MIN_KEY_LENGTH);
  // Proxies repeat the URL, and with it the key, in headers of their own.
  const maskKeys = (text: string): string => keys.reduce((rest, key) => rest.replaceAll(key, 'KEY'), text);
  const headers = Object.entries(request.headers)
    .filter(([name]) => !isCredential(name) && !TRANSPORT_HEADERS.includes(name))
    .map(([name, value]) => [name, maskKeys(String(value))]);
  const [path = '', query] = maskKeys(url).split(/\?(.*)/s);
  const parameters = new URLSearchParams(
    [...new URLSearchParams(query)].filter(([name]) => !isCredential(name)),
  );
  return {
    names: parseWebhookUrl(path).names,
    url: parameters.size > 0 ? `${path}?${parameters}` : path,
    headers: Object.fromEntries(headers),
    cause: maskKeys(cause),
  };
}

function isCredential(name: string): boolean {
  return CREDENTIAL.test(name) && !NOT_A_CREDENTIAL.test(name);
}
