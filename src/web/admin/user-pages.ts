import { type Request, type Response, Router } from 'express';
import { isInvited } from '../../access/sign-in/password-links.js';
import type { User } from '../../access/users/user-table.js';
import { parseRole } from '../../access/users/users.js';
import { notFound } from '../../lib/refusal.js';
import { field, handleForm, redirect } from '../pages/forms.js';
import { sendPage } from '../pages/views.js';
import type { AdminServices } from '../services.js';
import { actorOf } from './actor.js';

type UserForm = Record<'email' | 'name' | 'role', string>;

export function userPages(services: AdminServices): Router {
  const { links, mailer, settings, users } = services;
  const listLink = links.to('/admin/users');
  const hasMail = mailer.isConfigured;

  const showList = async (response: Response, form: UserForm, errors?: readonly string[]): Promise<void> =>
    sendPage(response, 'admin/users', {
      title: 'Users',
      errors,
      form,
      hasMail,
      isInvited,
      users: await users.list(),
    });

  const showUser = async (
    response: Response,
    account: User,
    form: UserForm,
    errors?: readonly string[],
  ): Promise<void> => {
    const admins = (await users.list()).filter(({ role }) => role === 'admin');
    await sendPage(response, 'admin/user', {
      title: account.email,
      errors,
      form,
      account,
      hasMail,
      invited: isInvited(account),
      isLastAdmin: account.role === 'admin' && admins.length === 1,
    });
  };

  const sendLink = async (request: Request, response: Response, account: User): Promise<void> => {
    const link = await services.passwordLinks.issue(account, actorOf(request));
    if (link.mailed)
      return redirect(
        request,
        response,
        listLink,
        `Mailed ${account.email} a link that works for ${link.validFor}.`,
      );
    await sendPage(response, 'admin/user-link', {
      title: 'Pass on this link',
      account,
      link,
      hasBaseUrl: settings.get('chronicle.base_url') !== undefined,
    });
  };

  const requireAccount = (request: Request): Promise<User> => {
    const id = field(request.params, 'id');
    if (!/^\d{1,15}$/.test(id)) throw notFound('There is no such user.');
    return users.require({ id: Number(id) });
  };

  return Router()
    .get('/', (_request, response) => showList(response, readUserForm({})))
    .post('/', (request, response) => {
      const form = readUserForm(request.body);
      return handleForm(
        response,
        async () => {
          const account = await users.add({ ...form, role: parseRole(form.role) }, actorOf(request));
          await sendLink(request, response, account);
        },
        (errors) => showList(response, form, errors),
      );
    })
    .get('/:id', async (request, response) => {
      const account = await requireAccount(request);
      await showUser(response, account, account);
    })
    .post('/:id', async (request, response) => {
      const account = await requireAccount(request);
      const form = readUserForm(request.body);
      await handleForm(
        response,
        async () => {
          const role = parseRole(form.role);
          await users.change(account, { name: form.name, role }, actorOf(request));
          const steppedDown = account.id === request.user?.id && role !== 'admin';
          await redirect(
            request,
            response,
            steppedDown ? links.to('/') : listLink,
            `Saved ${account.email}.`,
          );
        },
        (errors) => showUser(response, account, form, errors),
      );
    })
    .post('/:id/link', async (request, response) =>
      sendLink(request, response, await requireAccount(request)),
    )
    .post('/:id/remove', async (request, response) => {
      const account = await requireAccount(request);
      await handleForm(
        response,
        async () => {
          await users.remove(account, actorOf(request));
          if (account.id === request.user?.id) response.redirect(303, links.to('/auth/login'));
          else await redirect(request, response, listLink, `Removed ${account.email}.`);
        },
        (errors) => showUser(response, account, account, errors),
      );
    });
}

function readUserForm(fields: unknown): UserForm {
  return {
    email: field(fields, 'email'),
    name: field(fields, 'name'),
    role: field(fields, 'role') || 'viewer',
  };
}
