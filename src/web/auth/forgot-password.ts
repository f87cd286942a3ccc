import { type Request, type Response, Router } from 'express';
import { parseEmail } from '../../access/users/email.js';
import { notFound } from '../../lib/refusal.js';
import { field, handleForm, redirect } from '../pages/forms.js';
import { sendPage } from '../pages/views.js';
import type { AuthServices } from '../services.js';
import { resetLimit } from './attempt-limits.js';

/** The form that mails a link to reset a password. */
export function forgottenPasswordPages(services: AuthServices): Router {
  const limit = resetLimit(services);
  const show = (request: Request, response: Response, errors?: readonly string[]): Promise<void> =>
    sendPage(response, 'auth/forgot', {
      title: 'Reset your password',
      errors,
      email: field(request.body, 'email'),
    });

  return Router()
    .all('/auth/forgot', (_request, _response, next) => {
      if (!services.mailer.isConfigured)
        throw notFound('This server sends no mail. Ask an admin for a link to reset your password.');
      next();
    })
    .get('/auth/forgot', (request, response) => show(request, response))
    .post('/auth/forgot', (request, response) =>
      handleForm(
        response,
        async () => {
          const email = parseEmail(field(request.body, 'email'));
          await limit(request, response, email);
          const notice = `If ${email} has a password here, a link to reset it is on its way.`;
          await redirect(request, response, services.links.to('/auth/login'), notice);
          // Mail only after replying, or the time taken would reveal who has an account.
          await services.passwordLinks
            .mailForgotten(email)
            .catch((err) => services.log.warn({ err }, 'A link to reset a password could not be mailed.'));
        },
        (errors) => show(request, response, errors),
      ),
    );
}
