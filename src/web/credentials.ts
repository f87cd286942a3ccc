import type { IncomingMessage } from 'node:http';
import type { ApiKeys } from '../access/keys/api-keys.js';
import type { ApiKey } from '../access/keys/key-table.js';
import { Refusal } from '../lib/refusal.js';

/** What a request offers as its key: a bearer token, X-API-Key, a Basic password, and `urlToken`. */
export function offeredTokens({ headers }: IncomingMessage, urlToken?: string | null): string[] {
  const [, scheme = '', credential = ''] = /^(\w+)\s+(\S+)\s*$/.exec(headers.authorization ?? '') ?? [];
  const bearer = /^bearer$/i.test(scheme) ? credential : undefined;
  const userAndPassword = /^basic$/i.test(scheme) ? Buffer.from(credential, 'base64').toString() : '';
  const password = userAndPassword.replace(/^[^:]*:/, '');
  return [bearer, headers['x-api-key'], password, urlToken].filter(
    (token): token is string => typeof token === 'string' && token !== '',
  );
}

/**
 * The valid key that a request carries. Every token is tried, since a proxy's own sign-in may occupy the
 * Authorization header.
 */
export async function authenticateKey(
  request: IncomingMessage,
  keys: ApiKeys,
  urlToken?: string | null,
): Promise<ApiKey | undefined> {
  for (const token of offeredTokens(request, urlToken)) {
    const key = await keys.authenticate(token);
    if (key) return key;
  }
  return undefined;
}

export function noValidKey(): Refusal {
  return new Refusal(
    'unauthenticated',
    'The API key is missing, unknown or revoked. Send one as "Authorization: Bearer KEY".',
  );
}
