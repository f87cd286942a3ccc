import express, { type RequestHandler, Router } from 'express';
import { Passport } from 'passport';
import type { User as Account } from '../../access/users/user-table.js';
import { passwordStamp } from '../../access/users/users.js';
import type { AuthServices } from '../services.js';
import { passwordLimit } from './attempt-limits.js';
import { ownPasswordPages } from './change-password.js';
import { loginCookie } from './cookies.js';
import { requireCsrfToken } from './csrf.js';
import { googlePages } from './google.js';
import type { LoginOwner } from './login-store.js';
import { forgottenPasswordPages, passwordLinkPages } from './password-links.js';
import { setupPages } from './setup.js';
import { explainStaleForm, requireUser, signInPages } from './sign-in.js';

declare global {
  namespace Express {
    interface User extends Account {}
  }
}

const SMALL_FORM = 64 * 1024;

/** Finds out who is asking, checks each form's token, and serves /auth. Only a signed-in user gets past it. */
export function authRouter(services: AuthServices): Router {
  const passport = new Passport();
  passport.serializeUser<LoginOwner>((user, done) => done(null, { id: user.id, stamp: passwordStamp(user) }));
  // A new password deletes the user's logins. The stamp ends one that was being made at that moment.
  passport.deserializeUser<LoginOwner>(({ id, stamp }, done) =>
    services.users
      .find({ id })
      .then((user) => done(null, user && passwordStamp(user) === stamp ? user : false), done),
  );
  const limit = passwordLimit(services);

  return Router()
    .use(
      loginCookie(services),
      passport.session(),
      formParser(services),
      requireCsrfToken,
      explainStaleForm(services),
    )
    .use(signInPages(services, limit), googlePages(services, passport), setupPages(services))
    .use(passwordLinkPages(services), forgottenPasswordPages(services))
    .use(requireUser(services), ownPasswordPages(services, limit));
}

/** Only an admin's form can hold a payload. A stranger's is kept small, since it is read before any limit on attempts. */
function formParser({ settings }: AuthServices): RequestHandler {
  const small = express.urlencoded({ extended: false, limit: SMALL_FORM });
  const large = express.urlencoded({
    extended: false,
    limit: SMALL_FORM + settings.get('chronicle.max_body') * 3,
  });
  return (request, response, next) =>
    (request.user?.role === 'admin' ? large : small)(request, response, next);
}
