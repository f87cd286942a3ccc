import type { IncomingMessage } from 'node:http';
import { requireScope } from '../../access/keys/api-keys.js';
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
import type { Address } from './webhook-url.js';

/** A request to a webhook URL. */
export interface Caller {
  request: IncomingMessage;
  address: Address;
  receivedAt: number;
  type: TrackedType | undefined;
  /** Reads the body, once. A type without a secret leaves it unread until the key is known to be good. */
  delivery(): Promise<Delivery>;
}

/** What let a delivery in. */
export interface Pass {
  keyId: number | null;
  signed: boolean;
}

export interface TurnedAway {
  outcome: RequestOutcome;
  refusal: Refusal;
}

/** Decides whether a request may deliver. A ping to a type with a secret needs no credentials, and gets no further. */
export async function admit(services: WebhookServices, caller: Caller): Promise<Pass | TurnedAway | 'ping'> {
  const { type } = caller;
  if (!type?.options.secret) return admitKey(services, caller, false);
  const needsKey = parseFlag(type.options.require_key);
  let delivery: Delivery;
  try {
    delivery = await caller.delivery();
  } catch (refusal) {
    if (!(refusal instanceof Refusal)) throw refusal;
    // It will be refused either way. With a good key, that is noted among the failed deliveries.
    const byKey = await admitKey(services, caller, false);
    return 'refusal' in byKey && !needsKey ? { outcome: 'unreadable', refusal } : byKey;
  }
  if (isPing(type, delivery)) return 'ping';
  const refusal = await signatureRefusal(type, delivery, services.log);
  if (refusal) return { outcome: 'no-signature', refusal };
  return needsKey ? admitKey(services, caller, true) : { keyId: null, signed: true };
}

async function admitKey(
  services: WebhookServices,
  { request, address, type }: Caller,
  signed: boolean,
): Promise<Pass | TurnedAway> {
  const { names, token } = address;
  const key = await authenticateKey(
    request,
    services.keys,
    token && parseFlag(type?.options.key_in_url) ? token : null,
  );
  if (!key) return { outcome: 'no-key', refusal: token ? keyInUrlRefused() : noValidKey() };
  const sourceId = type?.sourceId ?? (names && (await services.catalog.findSource(names.source))?.id);
  try {
    requireScope(key, 'write');
    requireSource(key, sourceId);
  } catch (refusal) {
    return { outcome: 'wrong-key', refusal: refusal as Refusal };
  }
  return { keyId: key.id, signed };
}

/** The same whatever the reason, so that it does not tell a stranger which types exist. */
function keyInUrlRefused(): Refusal {
  return new Refusal(
    'unauthenticated',
    'The key in the URL is unknown or revoked, or the type does not set key_in_url. ' +
      'Set that option, or send the key as "Authorization: Bearer KEY".',
  );
}
