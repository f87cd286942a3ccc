import { type Request, type Response, Router } from 'express';
import { MIN_PASSWORD_LENGTH } from '../../access/users/passwords.js';
import { field, handleForm } from '../pages/forms.js';
import { sendPage } from '../pages/views.js';
import type { AuthServices } from '../services.js';
import { startLogin } from './sign-in.js';

/** The page that creates the first admin. It needs the token of the setup link. */
export function setupPages(services: AuthServices): Router {
  const show = (request: Request, response: Response, errors?: readonly string[]): Promise<void> =>
    sendPage(response, 'auth/setup', {
      title: 'Create the first admin',
      errors,
      token: linkToken(request),
      email: field(request.body, 'email'),
      name: field(request.body, 'name'),
      minLength: MIN_PASSWORD_LENGTH,
    });

  return Router()
    .all('/auth/setup', async (request, _response, next) => {
      await services.setup.checkToken(linkToken(request));
      next();
    })
    .get('/auth/setup', (request, response) => show(request, response))
    .post('/auth/setup', (request, response) =>
      handleForm(
        response,
        async () => {
          const admin = await services.setup.createFirstAdmin(linkToken(request), {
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

/** The token of a setup or password link: in the query at first, and in the form once that is posted. */
export function linkToken(request: Request): string {
  return field(request.body, 'token') || field(request.query, 'token');
}
