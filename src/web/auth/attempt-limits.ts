import type { Request, RequestHandler, Response } from 'express';
import { type AugmentedRequest, ipKeyGenerator, rateLimit, type Store } from 'express-rate-limit';
import { passwordStamp } from '../../access/users/users.js';
import { Refusal } from '../../lib/refusal.js';
import { counted } from '../../lib/text.js';
import type { AuthServices } from '../services.js';
import { knownBrowser } from './cookies.js';

const WINDOW = 15 * 60_000;

/** Counts an attempt on the account with that email, whether or not there is one. Refuses it past a limit. */
export type AttemptLimit = (request: Request, response: Response, email: string) => Promise<void>;

/**
 * Only attempts that are answered with a 401 stay counted. No stranger can keep a user out: one address reaches
 * its own limit before the account's, a browser that the user has signed in with is counted by itself, and a
 * new password starts the account's counts again.
 */
export function passwordLimit(services: AuthServices): AttemptLimit {
  const take = counter(services, 'wrong passwords', (response) => response.statusCode === 401);
  const addressOf = addressReader(services);
  return async (request, response, email) => {
    const user = await services.users.find({ email });
    const account = user ? `${user.email} ${passwordStamp(user)}` : email.trim().toLowerCase();
    const browser = user && knownBrowser(services, request, user.email);
    if (browser) return take(request, response, `browser ${browser} ${account}`, 10);
    const address = addressOf(request);
    await take(request, response, `address ${address}`, 50);
    await take(request, response, `pair ${address} ${account}`, 10);
    await take(request, response, `account ${account}`, 30);
  };
}

/** Keeps "forgot password" from filling anyone's inbox. */
export function resetLimit(services: AuthServices): AttemptLimit {
  const take = counter(services, 'requests for a link', () => true);
  const addressOf = addressReader(services);
  return async (request, response, email) => {
    await take(request, response, `address ${addressOf(request)}`, 20);
    await take(request, response, `account ${email}`, 3);
  };
}

type Take = (request: Request, response: Response, key: string, limit: number) => Promise<void>;

/** An attempt is counted before it is tried, so that many sent at once cannot all slip under a limit. */
function counter(services: AuthServices, what: string, staysCounted: (response: Response) => boolean): Take {
  const limiter: RequestHandler = rateLimit({
    windowMs: WINDOW,
    store: databaseStore(services, what),
    keyGenerator: (_request, response) => response.locals.attempt.key,
    limit: (_request, response) => response.locals.attempt.limit,
    skipSuccessfulRequests: true,
    requestWasSuccessful: (_request, response) => !staysCounted(response),
    legacyHeaders: false,
    // Its checks assume one count for each request.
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
  // People type passwords into the email field, so no key is stored as it is.
  const digest = (key: string): Buffer => secret.digest(purpose, key);
  return {
    async increment(key): Promise<{ totalHits: number; resetTime: Date }> {
      const { hits, resetsAt } = await attempts.add(digest(key), WINDOW);
      return { totalHits: hits, resetTime: new Date(resetsAt) };
    },
    decrement: (key) => attempts.subtract(digest(key)),
    resetKey: (key) => attempts.reset(digest(key)),
  };
}

/** An IPv6 client has a whole network to itself, which counts as one address. */
function addressReader({ settings, log }: AuthServices): (request: Request) => string {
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
