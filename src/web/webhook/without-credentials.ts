import { offeredTokens } from '../credentials.js';
import type { Caller } from './authenticate.js';
import { type Address, addressOf } from './webhook-url.js';

const CREDENTIAL =
  /authorization|cookie|token|secret|passw(?:or)?d|credential|signature|hmac|jwt|(?:api|auth|access)[-_]?key|(?:^|[-_])(?:auth|sig)$|^key$/i;
/** It names a delivery, whatever else it is called. */
const NOT_A_CREDENTIAL = /idempotency/i;
/** They describe the body as it travelled, and it is kept decompressed. */
const TRANSPORT = ['content-encoding', 'content-length', 'transfer-encoding'];
/** A shorter token is no key of ours, and could be part of any text. */
const SHORTEST_KEY = 16;

/** A request's address and headers, and why it failed, fit to be stored. */
export function withoutCredentials(
  { request, address: { token, url } }: Caller,
  cause: string,
): Pick<Address, 'names' | 'url'> & { headers: Record<string, string>; cause: string } {
  const keys = offeredTokens(request, token).filter((each) => each.length >= SHORTEST_KEY);
  // Proxies repeat the URL, and with it the key, in headers of their own.
  const clean = (text: string): string => keys.reduce((rest, key) => rest.replaceAll(key, 'KEY'), text);
  const headers = Object.entries(request.headers)
    .filter(([name]) => !isCredential(name) && !TRANSPORT.includes(name))
    .map(([name, value]) => [name, clean(String(value))]);
  const [path = '', query] = clean(url).split(/\?(.*)/s);
  const parameters = new URLSearchParams(
    [...new URLSearchParams(query)].filter(([name]) => !isCredential(name)),
  );
  return {
    names: addressOf(path).names,
    url: parameters.size > 0 ? `${path}?${parameters}` : path,
    headers: Object.fromEntries(headers),
    cause: clean(cause),
  };
}

function isCredential(name: string): boolean {
  return CREDENTIAL.test(name) && !NOT_A_CREDENTIAL.test(name);
}
