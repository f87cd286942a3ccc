import { type Request, Router } from 'express';
import type { Subscription } from '../../notify/subscription-table.js';
import { isToken } from '../../notify/subscriptions.js';
import type { PageServices } from '../services.js';
import { field } from './forms.js';
import { sendPage } from './views.js';

interface Selection {
  email: string | undefined;
  /** The subscriptions that the link names, and the address's others. */
  chosen: Subscription[];
  others: Subscription[];
}

/**
 * The link at the foot of each mail. The token alone authorises it, since a mail program posts with no cookie
 * (RFC 8058). A GET only asks for confirmation, because scanners open every link in a mail.
 */
export function unsubscribePages(services: PageServices): Router {
  const router = Router();
  for (const method of ['get', 'post'] as const) {
    router[method]('/-/unsubscribe/:token', async (request, response) => {
      const { token } = request.params;
      const { email, chosen, others } = await findSelection(services, token, request);
      const hasEnded = method === 'post' || chosen.length === 0;
      if (method === 'post') await services.subscriptions.end(chosen);
      await sendPage(response, 'pages/unsubscribe', {
        title: chosen.length === 0 ? 'Not subscribed' : hasEnded ? 'Unsubscribed' : 'Unsubscribe',
        email,
        hasEnded,
        chosen: await services.subscriptions.withLabels(chosen),
        others: await services.subscriptions.withLabels(others),
        allLink: services.links.to(`/-/unsubscribe/${encodeURIComponent(token)}`),
      });
    });
  }
  return router;
}

async function findSelection(services: PageServices, token: string, { query }: Request): Promise<Selection> {
  const email = isToken(token) ? (await services.subscriptions.recipient({ token }))?.email : undefined;
  const subscriptions = email === undefined ? [] : await services.subscriptions.list({ email });
  const only = field(query, 'only');
  const isChosen = ({ id }: Subscription): boolean => only === '' || only.split('-').includes(String(id));
  return {
    email,
    chosen: subscriptions.filter(isChosen),
    others: subscriptions.filter((each) => !isChosen(each)),
  };
}
