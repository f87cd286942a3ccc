import { randomBytes, timingSafeEqual } from 'node:crypto';
import { parseCookie } from 'cookie';
import type { Request, RequestHandler, Response } from 'express';
import session from 'express-session';
import type { Settings } from '../../config/settings.js';
import { DAY } from '../../lib/time.js';
import type { AuthServices } from '../services.js';
import { LOGIN_LIFETIME, LoginStore } from './login-store.js';

const LOGIN_COOKIE = 'chronicle';
const BROWSER_COOKIE = 'chronicle_browser';

/** Loads the login that the request's cookie names into `request.session`. */
export function loginCookie({ logins, secret, settings }: AuthServices): RequestHandler {
  const load = session({
    name: LOGIN_COOKIE,
    secret: secret.digest('login cookie', '').toString('hex'),
    store: new LoginStore(logins),
    resave: false,
    saveUninitialized: false,
    cookie: { ...cookieAttributes(settings), secure: 'auto', maxAge: LOGIN_LIFETIME },
  });
  const isHttps = settings.baseUrl.startsWith('https:');
  return (request, response, next) => {
    // An https base URL means that browsers use TLS, even if no trusted proxy header says so.
    if (isHttps) Object.defineProperty(request, 'secure', { value: true });
    // express-session skips a request outside the cookie's path, so put back the base path that was stripped.
    const { originalUrl } = request;
    request.originalUrl = settings.basePath + originalUrl;
    load(request, response, (error?: unknown) => {
      request.originalUrl = originalUrl;
      next(error);
    });
  };
}

export function sentLoginCookie(request: Request): boolean {
  return readCookie(request, LOGIN_COOKIE) !== undefined;
}

/**
 * Sets a cookie that shows that this user has signed in with this browser. Only the attempt limits read it.
 */
export function rememberBrowser(
  services: AuthServices,
  request: Request,
  response: Response,
  email: string,
): void {
  const id = knownBrowserId(services, request, email) ?? randomBytes(16).toString('hex');
  response.cookie(BROWSER_COOKIE, id + browserSignature(services, id, email), {
    ...cookieAttributes(services.settings),
    secure: request.secure,
    maxAge: 365 * DAY,
  });
}

/** The id of the browser, if this user was the last to sign in with it. */
export function knownBrowserId(services: AuthServices, request: Request, email: string): string | undefined {
  const [, id, signature] = /^(\w{32})(\w{32})$/.exec(readCookie(request, BROWSER_COOKIE) ?? '') ?? [];
  return id &&
    signature &&
    timingSafeEqual(Buffer.from(signature), Buffer.from(browserSignature(services, id, email)))
    ? id
    : undefined;
}

function browserSignature({ secret }: AuthServices, id: string, email: string): string {
  return secret.digest('known browser', id + email).toString('hex');
}

function cookieAttributes({ basePath }: Settings): { httpOnly: true; sameSite: 'lax'; path: string } {
  return { httpOnly: true, sameSite: 'lax', path: basePath || '/' };
}

function readCookie(request: Request, name: string): string | undefined {
  return parseCookie(request.headers.cookie ?? '')[name];
}
