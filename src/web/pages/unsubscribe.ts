import { type Request, Router } from 'express';
import type { App } from '../../app/open-app.js';
import { findRecipient } from '../../notify/mail/recipients.js';
import { listSubscriptions, type Subscription } from '../../notify/subscription-table.js';
import { isToken, unsubscribe } from '../../notify/subscriptions.js';
import { withLabels } from '../../notify/topic.js';
import { field } from './forms.js';
import { sendPage } from './views.js';

interface Choice {
  email: string | undefined;
  /** The subscriptions that the link names, and the address's others. */
  chosen: Subscription[];
  others: Subscription[];
}

/**
 * The link at the foot of each message. Its token is all the proof that is needed, since a mail program posts
 * to it with no cookie (RFC 8058). A GET only asks, because scanners open every link in a message.
 */
export function unsubscribePages(app: App): Router {
  const router = Router();
  for (const method of ['get', 'post'] as const) {
    router[method]('/-/unsubscribe/:token', async (request, response) => {
      const { token } = request.params;
      const { email, chosen, others } = await choiceOf(app, token, request);
      const hasEnded = method === 'post' || chosen.length === 0;
      if (method === 'post') await unsubscribe(app.database, chosen);
      await sendPage(response, 'pages/unsubscribe', {
        title: chosen.length === 0 ? 'Not subscribed' : hasEnded ? 'Unsubscribed' : 'Unsubscribe',
        email,
        hasEnded,
        chosen: await withLabels(app, chosen),
        others: await withLabels(app, others),
        allLink: app.links.to(`/-/unsubscribe/${encodeURIComponent(token)}`),
      });
    });
  }
  return router;
}

async function choiceOf({ database }: App, token: string, { query }: Request): Promise<Choice> {
  const email = isToken(token) ? (await findRecipient(database.db, { token }))?.email : undefined;
  const subscriptions = email === undefined ? [] : await listSubscriptions(database.db, { email });
  const only = field(query, 'only');
  const isChosen = ({ id }: Subscription): boolean => only === '' || only.split('-').includes(String(id));
  return {
    email,
    chosen: subscriptions.filter(isChosen),
    others: subscriptions.filter((each) => !isChosen(each)),
  };
}
