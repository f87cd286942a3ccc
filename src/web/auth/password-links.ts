import { type Request, type Response, Router } from 'express';
import { parseEmail } from '../../access/users/email.js';
import { MIN_PASSWORD_LENGTH } from '../../access/users/passwords.js';
import { notFound } from '../../lib/refusal.js';
import { field, handleForm, redirect } from '../pages/forms.js';
import { sendPage } from '../pages/views.js';
import type { AuthServices } from '../services.js';
import { resetLimit } from './attempt-limits.js';
import { tokenOf } from './setup.js';
import { startLogin } from './sign-in.js';

/** Where an invitation or a reset link leads. */
export function passwordLinkPages(services: AuthServices): Router {
  const show = async (request: Request, response: Response, errors?: readonly string[]): Promise<void> => {
    const token = tokenOf(request);
    const owner = await services.passwordLinks.owner(token);
    await sendPage(response, 'auth/choose-password', {
      title: owner.passwordHash ? 'Choose a new password' : 'Choose your password',
      errors,
      token,
      email: owner.email,
      minLength: MIN_PASSWORD_LENGTH,
    });
  };

  return Router()
    .get('/auth/password', (request, response) => show(request, response))
    .post('/auth/password', async (request, response) => {
      // Checked first, so that only a link's holder can make the server hash a password.
      await services.passwordLinks.owner(tokenOf(request));
      await handleForm(
        response,
        async () => {
          const user = await services.passwordLinks.use(tokenOf(request), field(request.body, 'password'));
          await startLogin(services, request, response, user, { notice: 'Your password is set.' });
        },
        (errors) => show(request, response, errors),
      );
    });
}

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
          // After the reply, whose timing would otherwise tell who has an account.
          await services.passwordLinks
            .mailForgotten(email)
            .catch((err) => services.log.warn({ err }, 'A link to reset a password could not be mailed.'));
        },
        (errors) => show(request, response, errors),
      ),
    );
}
