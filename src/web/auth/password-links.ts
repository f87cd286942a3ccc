import { type Request, type Response, Router } from 'express';
import { MIN_PASSWORD_LENGTH } from '../../access/users/passwords.js';
import { field, handleForm } from '../pages/forms.js';
import { sendPage } from '../pages/views.js';
import type { AuthServices } from '../services.js';
import { linkToken } from './setup.js';
import { startLogin } from './sign-in.js';

/** Where an invitation or a reset link leads. */
export function passwordLinkPages(services: AuthServices): Router {
  const show = async (request: Request, response: Response, errors?: readonly string[]): Promise<void> => {
    const token = linkToken(request);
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
      await services.passwordLinks.owner(linkToken(request));
      await handleForm(
        response,
        async () => {
          const user = await services.passwordLinks.use(linkToken(request), field(request.body, 'password'));
          await startLogin(services, request, response, user, { notice: 'Your password is set.' });
        },
        (errors) => show(request, response, errors),
      );
    });
}
