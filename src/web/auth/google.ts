import { type Request, type Response, Router } from 'express';
import type { Authenticator, Strategy } from 'passport';
import type { GoogleClaims } from '../../access/sign-in/google.js';
import { notFound, Refusal } from '../../lib/refusal.js';
import { handleForm } from '../pages/forms.js';
import type { AuthServices } from '../services.js';
import { returnUrl, showSignIn, startLogin } from './sign-in.js';

const FAILED =
  "Google did not confirm the sign-in. Try again; if it goes on, the server's log has the cause.";
const CANCELLED = 'The sign-in with Google was cancelled or has expired. Try again.';

export function googlePages(services: AuthServices, passport: Pick<Authenticator, 'authenticate'>): Router {
  let strategy: Promise<Strategy> | undefined;

  /** Without a code in the request, the strategy sends the browser to Google and this never settles. */
  const askGoogle = async (request: Request, response: Response): Promise<GoogleClaims> => {
    strategy ??= loadStrategy(services);
    const google = await strategy;
    return new Promise((resolve, reject) => {
      const done = (err: unknown, _user?: unknown, info?: { claims?: GoogleClaims }): void => {
        if (err) services.log.warn({ err }, 'Google sign-in failed. Check the chronicle.google settings.');
        if (info?.claims) resolve(info.claims);
        else reject(new Refusal('unauthenticated', err ? FAILED : CANCELLED));
      };
      passport.authenticate(google, { prompt: 'select_account' }, done)(request, response, done);
    });
  };

  return Router().get(['/auth/google', '/auth/callback'], (request, response) => {
    if (!services.settings.get('chronicle.google.client_id'))
      throw notFound('Google sign-in is off. It needs chronicle.google.client_id and client_secret.');
    const next = returnUrl(services, request);
    request.session.returnTo = next;
    return handleForm(
      response,
      async () => {
        const claims = await askGoogle(request, response);
        const user = await services.signInWithGoogle(claims, request.user);
        await startLogin(services, request, response, user, { next });
      },
      (errors) => showSignIn(services, request, response, errors),
    );
  });
}

async function loadStrategy({ settings, links }: AuthServices): Promise<Strategy> {
  const { Strategy: GoogleStrategy } = await import('passport-google-oauth20');
  return new GoogleStrategy(
    {
      clientID: settings.get('chronicle.google.client_id') as string,
      clientSecret: settings.get('chronicle.google.client_secret') as string,
      callbackURL:
        settings.get('chronicle.google.redirect_uri') ?? links.absolute(links.to('/auth/callback')),
      authorizationURL: settings.get('chronicle.google.authorization_url'),
      tokenURL: settings.get('chronicle.google.token_url'),
      userProfileURL: settings.get('chronicle.google.userinfo_url'),
      scope: ['openid', 'email', 'profile'],
      state: true,
    },
    // Only passes on the claims. The user is looked up later, so that a database error is not blamed on
    // Google.
    (_accessToken, _refreshToken, profile, done) => done(null, false, { claims: profile._json }),
  );
}
