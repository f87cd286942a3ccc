import type { IncomingMessage } from 'node:http';
import { requireKeyScope } from '../../access/keys/api-keys.js';
import { requireSource } from '../../access/scope.js';
import type { TrackedType } from '../../catalog/catalog.js';
import { parseFlag } from '../../config/user-input.js';
import { isPing } from '../../ingest/extract.js';
import type { RequestOutcome } from '../../ingest/request-counts.js';
import { signatureRefusal } from '../../ingest/signature.js';
import { Refusal } from '../../lib/refusal.js';
import type { Delivery } from '../../plugins/plugin.js';
import { authenticateKey, noValidKey } from '../credentials.js';
import type { WebhookServices } from '../services.js';
import type { WebhookUrl } from './webhook-url.js';

/** A request to a webhook URL. */
export interface WebhookRequest {
  request: IncomingMessage;
  webhookUrl: WebhookUrl;
  receivedAt: number;
  type: TrackedType | undefined;
  /** Reads the body, once. A type without a secret leaves it unread until the key is known to be good. */
  delivery(): Promise<Delivery>;
}

/** The credentials that a delivery was accepted with: a key, a signature, or both. */
export interface Authenticated {
  keyId: number | null;
  signed: boolean;
}

export interface Rejected {
  outcome: RequestOutcome;
  refusal: Refusal;
}

/**
 * Checks a request's signature, its key, or both, as its type requires. A ping to a type with a secret needs
 * no credentials, since nothing of it is stored.
 */
export async function authenticate(
  services: WebhookServices,
  webhook: WebhookRequest,
): Promise<Authenticated | Rejected | 'ping'> {
  const { type } = webhook;
  if (!type?.options.secret) return checkKey(services, webhook, false);
  const needsKey = parseFlag(type.options.require_key);
  let delivery: Delivery;
  try {
    delivery = await webhook.delivery();
  } catch (refusal) {
    if (!(refusal instanceof Refusal)) throw refusal;
    // An unreadable body is refused in any case. With a valid key the request goes on, so that the refusal is
    // listed among the failed deliveries.
    const byKey = await checkKey(services, webhook, false);
    return 'refusal' in byKey && !needsKey ? { outcome: 'unreadable', refusal } : byKey;
  }
  if (isPing(type, delivery)) return 'ping';
  const refusal = await signatureRefusal(type, delivery, services.log);
  if (refusal) return { outcome: 'no-signature', refusal };
  return needsKey ? checkKey(services, webhook, true) : { keyId: null, signed: true };
}

async function checkKey(
  services: WebhookServices,
  { request, webhookUrl, type }: WebhookRequest,
  signed: boolean,
): Promise<Authenticated | Rejected> {
  const { names, token } = webhookUrl;
  const key = await authenticateKey(
    request,
    services.keys,
    token && parseFlag(type?.options.key_in_url) ? token : null,
  );
  if (!key) return { outcome: 'no-key', refusal: token ? keyInUrlRefused() : noValidKey() };
  const sourceId = type?.sourceId ?? (names && (await services.catalog.findSource(names.source))?.id);
  try {
    requireKeyScope(key, 'write');
    requireSource(key, sourceId);
  } catch (refusal) {
    return { outcome: 'wrong-key', refusal: refusal as Refusal };
  }
  return { keyId: key.id, signed };
}

/** One message for every cause, so that a stranger cannot learn which types exist. */
function keyInUrlRefused(): Refusal {
  return new Refusal(
    'unauthenticated',
    'The key in the URL is unknown or revoked, or the type does not set key_in_url. ' +
      'Set that option, or send the key as "Authorization: Bearer KEY".',
  );
}
