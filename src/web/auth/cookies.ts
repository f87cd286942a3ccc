import { randomBytes, timingSafeEqual } from 'node:crypto';
import { parseCookie } from 'cookie';
import type { Request, RequestHandler, Response } from 'express';
import session from 'express-session';
import type { Settings } from '../../config/settings.js';
import { DAY } from '../../lib/time.js';
import type { AuthServices } from '../services.js';
import { LOGIN_LIFETIME, LoginStore } from './login-store.js';

const LOGIN = 'chronicle';
const BROWSER = 'chronicle_browser';

/** Loads the login that the request's cookie names into `request.session`. */
export function loginCookie({ logins, secret, settings }: AuthServices): RequestHandler {
  const load = session({
    name: LOGIN,
    secret: secret.digest('login cookie', '').toString('hex'),
    store: new LoginStore(logins),
    resave: false,
    saveUninitialized: false,
    cookie: { ...attributesOf(settings), secure: 'auto', maxAge: LOGIN_LIFETIME },
  });
  const isHttps = settings.baseUrl.startsWith('https:');
  return (request, response, next) => {
    // The base URL says how browsers arrive, whether or not a proxy does and is trusted to.
    if (isHttps) Object.defineProperty(request, 'secure', { value: true });
    // express-session skips a request outside the cookie's path, and the base path has been taken off this one.
    const { originalUrl } = request;
    request.originalUrl = settings.basePath + originalUrl;
    load(request, response, (error?: unknown) => {
      request.originalUrl = originalUrl;
      next(error);
    });
  };
}

export function sentLoginCookie(request: Request): boolean {
  return readCookie(request, LOGIN) !== undefined;
}

/** Marks a browser as one in which this user has signed in. The mark itself signs nobody in. */
export function rememberBrowser(
  services: AuthServices,
  request: Request,
  response: Response,
  email: string,
): void {
  const id = knownBrowser(services, request, email) ?? randomBytes(16).toString('hex');
  response.cookie(BROWSER, id + proofOf(services, id, email), {
    ...attributesOf(services.settings),
    secure: request.secure,
    maxAge: 365 * DAY,
  });
}

/** The id of the browser, if this user was the last to sign in with it. */
export function knownBrowser(services: AuthServices, request: Request, email: string): string | undefined {
  const [, id, proof] = /^(\w{32})(\w{32})$/.exec(readCookie(request, BROWSER) ?? '') ?? [];
  return id && proof && timingSafeEqual(Buffer.from(proof), Buffer.from(proofOf(services, id, email)))
    ? id
    : undefined;
}

function proofOf({ secret }: AuthServices, id: string, email: string): string {
  return secret.digest('known browser', id + email).toString('hex');
}

function attributesOf({ basePath }: Settings): { httpOnly: true; sameSite: 'lax'; path: string } {
  return { httpOnly: true, sameSite: 'lax', path: basePath || '/' };
}

function readCookie(request: Request, name: string): string | undefined {
  return parseCookie(request.headers.cookie ?? '')[name];
}
