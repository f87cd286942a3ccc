import { type Response, Router } from 'express';
import { MIN_PASSWORD_LENGTH, verifyPassword } from '../../access/users/passwords.js';
import type { User } from '../../access/users/user-table.js';
import { Refusal } from '../../lib/refusal.js';
import { field, handleForm } from '../pages/forms.js';
import { sendPage } from '../pages/views.js';
import type { AuthServices } from '../services.js';
import type { AttemptLimit } from './attempt-limits.js';
import { startLogin } from './sign-in.js';

export function changePasswordPages(services: AuthServices, limit: AttemptLimit): Router {
  const show = (response: Response, errors?: readonly string[]): Promise<void> =>
    sendPage(response, 'auth/own-password', {
      title: 'Change password',
      errors,
      minLength: MIN_PASSWORD_LENGTH,
      hasGoogle: services.settings.get('chronicle.google.client_id') !== undefined,
    });

  return Router()
    .get('/-/password', (_request, response) => show(response))
    .post('/-/password', (request, response) =>
      handleForm(
        response,
        async () => {
          const user = request.user as User;
          await limit(request, response, user.email);
          if (!(await verifyPassword(user.passwordHash, field(request.body, 'current'))))
            throw new Refusal('unauthenticated', 'The current password is wrong.');
          const changed = await services.users.setPassword(user, field(request.body, 'password'), user.email);
          await startLogin(services, request, response, changed, {
            notice: 'Your password is changed, and you are signed out everywhere else.',
          });
        },
        (errors) => show(response, errors),
      ),
    );
}
