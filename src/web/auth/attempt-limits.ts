import type { Request, RequestHandler, Response } from 'express';
import { type AugmentedRequest, ipKeyGenerator, rateLimit, type Store } from 'express-rate-limit';
import { passwordStamp } from '../../access/users/users.js';
import { Refusal } from '../../lib/refusal.js';
import { counted } from '../../lib/text.js';
import type { AuthServices } from '../services.js';
import { knownBrowserId } from './cookies.js';

const WINDOW_MS = 15 * 60_000;

/**
 * Counts an attempt on an email's account, whether or not the account exists. Throws once a limit is reached.
 */
export type AttemptLimit = (request: Request, response: Response, email: string) => Promise<void>;

/**
 * Limits wrong passwords: only attempts answered with a 401 stay counted. Three things keep a stranger from
 * locking a user out. An IP address reaches its own limit before the account's. A browser that the user has
 * signed in with has a separate count. A new password resets the account's counts.
 */
export function passwordLimit(services: AuthServices): AttemptLimit {
  const count = attemptCounter(services, 'wrong passwords', (response) => response.statusCode === 401);
  const clientIp = clientIpReader(services);
  return async (request, response, email) => {
    const user = await services.users.find({ email });
    const account = user ? `${user.email} ${passwordStamp(user)}` : email.trim().toLowerCase();
    const browser = user && knownBrowserId(services, request, user.email);
    if (browser) return count(request, response, `browser ${browser} ${account}`, 10);
    const address = clientIp(request);
    await count(request, response, `address ${address}`, 50);
    await count(request, response, `pair ${address} ${account}`, 10);
    await count(request, response, `account ${account}`, 30);
  };
}

/** Keeps "forgot password" from filling anyone's inbox. */
export function resetLimit(services: AuthServices): AttemptLimit {
  const count = attemptCounter(services, 'requests for a link', () => true);
  const clientIp = clientIpReader(services);
  return async (request, response, email) => {
    await count(request, response, `address ${clientIp(request)}`, 20);
    await count(request, response, `account ${email}`, 3);
  };
}

type CountAttempt = (request: Request, response: Response, key: string, limit: number) => Promise<void>;

/** An attempt is counted before it is tried, so that many sent at once cannot all slip under a limit. */
function attemptCounter(
  services: AuthServices,
  what: string,
  staysCounted: (response: Response) => boolean,
): CountAttempt {
  const limiter: RequestHandler = rateLimit({
    windowMs: WINDOW_MS,
    store: databaseStore(services, what),
    keyGenerator: (_request, response) => response.locals.attempt.key,
    limit: (_request, response) => response.locals.attempt.limit,
    skipSuccessfulRequests: true,
    requestWasSuccessful: (_request, response) => !staysCounted(response),
    legacyHeaders: false,
    // The library's self-checks assume that a request is counted only once.
    validate: false,
    logger: {
      warn: (err, message) => services.log.warn({ err }, message),
      error: (err, message) => services.log.warn({ err }, message),
    },
    handler(request, response, next): void {
      const wait = Math.max(1, Number((request as AugmentedRequest).rateLimit?.resetTime) - Date.now());
      const minutes = Math.ceil(wait / 60_000);
      response.setHeader('Retry-After', Math.ceil(wait / 1000));
      next(new Refusal('throttled', `Too many ${what}. Try again in ${counted(minutes, 'minute')}.`));
    },
  });
  return (request, response, key, limit) =>
    new Promise((resolve, reject) => {
      response.locals.attempt = { key, limit };
      limiter(request, response, (error?: unknown) => (error ? reject(error) : resolve()));
    });
}

function databaseStore({ attempts, secret }: AuthServices, purpose: string): Store {
  // People type passwords into the email field, so a counter's key is stored only as a digest.
  const digest = (key: string): Buffer => secret.digest(purpose, key);
  return {
    async increment(key): Promise<{ totalHits: number; resetTime: Date }> {
      const { hits, resetsAt } = await attempts.add(digest(key), WINDOW_MS);
      return { totalHits: hits, resetTime: new Date(resetsAt) };
    },
    decrement: (key) => attempts.subtract(digest(key)),
    resetKey: (key) => attempts.reset(digest(key)),
  };
}

/** An IPv6 client has a whole network to itself, which counts as one address. */
function clientIpReader({ settings, log }: AuthServices): (request: Request) => string {
  let warned = settings.get('chronicle.trust_proxy') !== 0;
  return (request) => {
    if (!warned && request.headers['x-forwarded-for']) {
      warned = true;
      log.warn(
        'A sign-in came through a proxy. Set chronicle.trust_proxy, or all its users share one limit on attempts.',
      );
    }
    // Some proxies add the client's port, which differs for each connection.
    const address = (request.ip ?? '').replace(/^(?:([\d.]+)|\[(.+)\]):\d+$/, '$1$2');
    return ipKeyGenerator(address);
  };
}
