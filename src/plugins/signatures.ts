import { createHmac, timingSafeEqual } from 'node:crypto';
import type { Delivery } from './plugin.js';

/** How far a signed time may be from ours, in milliseconds. */
const MAX_CLOCK_SKEW = 300_000;

/** The HMAC-SHA256 of some parts, one after another. */
export function hmac(secret: string | Buffer, ...parts: readonly (string | Buffer)[]): Buffer {
  const mac = createHmac('sha256', secret);
  for (const part of parts) mac.update(part);
  return mac.digest();
}

/** Whether one of the signatures that were sent is the expected one. It compares in constant time. */
export function isSignature(expected: string, ...sent: readonly (string | undefined)[]): boolean {
  const wanted = Buffer.from(expected);
  return sent.some((signature) => {
    const given = Buffer.from(signature ?? '');
    return given.length === wanted.length && timingSafeEqual(given, wanted);
  });
}

/** Whether a signed epoch time is within five minutes of now. */
export function isRecent(time: string | undefined, unit: 'seconds' | 'milliseconds'): time is string {
  if (time === undefined || !/^\d+$/.test(time)) return false;
  return Math.abs(Date.now() - Number(time) * (unit === 'seconds' ? 1000 : 1)) <= MAX_CLOCK_SKEW;
}

/** The values of one name in a header such as `t=1767225600,v1=ab,v1=cd`. */
export function headerValues(header: string | undefined, name: string): string[] {
  return (header ?? '')
    .split(/[,\s]+/)
    .filter((pair) => pair.startsWith(`${name}=`))
    .map((pair) => pair.slice(name.length + 1));
}

/** Checks a symmetric (`v1`) signature of the Standard Webhooks specification. */
export function verifyStandardWebhook({ headers, body }: Delivery, secret: string): boolean {
  const { 'webhook-id': id, 'webhook-timestamp': time, 'webhook-signature': signatures = '' } = headers;
  const key = Buffer.from(secret.replace(/^whsec_/, ''), 'base64');
  // A secret that is not base64 can decode to nothing, and anyone could sign with an empty key.
  if (!id || key.length === 0 || !isRecent(time, 'seconds')) return false;
  return isSignature(`v1,${hmac(key, `${id}.${time}.`, body).toString('base64')}`, ...signatures.split(' '));
}
