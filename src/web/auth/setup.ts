import { type Request, type Response, Router } from 'express';
import { MIN_PASSWORD_LENGTH } from '../../access/users/passwords.js';
import { field, handleForm } from '../pages/forms.js';
import { sendPage } from '../pages/views.js';
import type { AuthServices } from '../services.js';
import { startLogin } from './sign-in.js';

export function setupPages(services: AuthServices): Router {
  const show = (request: Request, response: Response, errors?: readonly string[]): Promise<void> =>
    sendPage(response, 'auth/setup', {
      title: 'Create the first admin',
      errors,
      token: tokenOf(request),
      email: field(request.body, 'email'),
      name: field(request.body, 'name'),
      minLength: MIN_PASSWORD_LENGTH,
    });

  return Router()
    .all('/auth/setup', async (request, _response, next) => {
      await services.setup.checkToken(tokenOf(request));
      next();
    })
    .get('/auth/setup', (request, response) => show(request, response))
    .post('/auth/setup', (request, response) =>
      handleForm(
        response,
        async () => {
          const admin = await services.setup.createFirstAdmin(tokenOf(request), {
            email: field(request.body, 'email'),
            name: field(request.body, 'name'),
            password: field(request.body, 'password'),
          });
          await startLogin(services, request, response, admin, { notice: 'Your admin account is ready.' });
        },
        (errors) => show(request, response, errors),
      ),
    );
}

/** A link's token, which its form sends back. */
export function tokenOf(request: Request): string {
  return field(request.body, 'token') || field(request.query, 'token');
}
