import { type Request, Router } from 'express';
import type { User } from '../../access/users/user-table.js';
import type { App } from '../../app/open-app.js';
import { objectsWithId } from '../../history/tables/objects.js';
import { findRecipient } from '../../notify/mail/recipients.js';
import { listSubscriptions, type Owner, type Subscription } from '../../notify/subscription-table.js';
import { subscribe, unsubscribe } from '../../notify/subscriptions.js';
import { covers, isSameTopic, labelOf, type Scope, topicOf, withLabels } from '../../notify/topic.js';
import { field, redirect } from './forms.js';
import { sendPage } from './views.js';

/** What views/web/partials/watch.eta draws, given as `it.watch`. */
export interface WatchState {
  isWatching: boolean;
  /** The user watches something wider, and so hears of this already. */
  isCovered: boolean;
  /** What is watched, in words. */
  subject: string;
  canMail: boolean;
  /** The form's hidden fields. */
  fields: Record<string, string>;
}

export async function watchState(app: App, user: User, scope: Scope): Promise<WatchState> {
  const topic = topicOf(scope);
  const owned = await listSubscriptions(app.database.db, { email: user.email, owner: ownerOf(user) });
  const { kind } = labelOf(app, scope);
  return {
    isWatching: owned.some((each) => isSameTopic(each, topic)),
    isCovered: owned.some((each) => covers(each, topic)),
    subject: kind === 'everything' ? kind : `this ${kind}`,
    canMail: app.mailer.isConfigured,
    fields: {
      source: scope.type?.source ?? scope.source?.name ?? '',
      type: scope.type?.name ?? '',
      // Encoded, because a browser would rewrite a line break in an id.
      object: topic.objectId === null ? '' : Buffer.from(topic.objectId).toString('base64url'),
    },
  };
}

export function watchPages(app: App): Router {
  const { database, links } = app;

  return (
    Router()
      .get('/-/watching', async (request, response) => {
        const user = request.user as User;
        const subscriptions = await listSubscriptions(database.db, { email: user.email });
        await sendPage(response, 'pages/watching', {
          title: 'Watching',
          subscriptions: await withLabels(app, subscriptions),
          titles: await titlesOf(app, subscriptions),
          problem: (await findRecipient(database.db, { email: user.email }))?.problem,
          watch: await watchState(app, user, {}),
        });
      })
      .post('/-/watching/stop', async (request, response) => {
        const subscriptions = await listSubscriptions(database.db, { email: (request.user as User).email });
        const chosen = subscriptions.filter(({ id }) => String(id) === field(request.body, 'id'));
        await unsubscribe(database, chosen);
        await redirect(request, response, links.to('/-/watching'), 'The subscription has ended.');
      })
      // The button posts to the page that it is on, which is how it finds its way back, query string and all.
      .post(/.*/, async (request, response, next) => {
        const wish = field(request.body, 'watch');
        if (wish !== 'start' && wish !== 'stop') return next();
        const notice = await setWatching(
          app,
          request.user as User,
          await scopeIn(app, request),
          wish === 'start',
        );
        await redirect(request, response, links.to(request.originalUrl.replace(/^[/\\]*/, '/')), notice);
      })
  );
}

/** The titles of the watched objects, by subscription. */
async function titlesOf(
  { database }: App,
  subscriptions: readonly Subscription[],
): Promise<Map<number, string>> {
  const titles = new Map<number, string>();
  for (const { id, typeId, objectId } of subscriptions) {
    if (typeId === null || objectId === null) continue;
    const [object] = await objectsWithId(database.db, [typeId], objectId);
    if (object?.title) titles.set(id, object.title);
  }
  return titles;
}

/** Returns what to tell the user. */
async function setWatching(app: App, user: User, scope: Scope, watching: boolean): Promise<string> {
  const topic = topicOf(scope);
  const { name } = labelOf(app, scope);
  if (watching) {
    await subscribe(app.database, ownerOf(user), [user.email], topic);
    const when = app.mailer.isConfigured ? '' : ', once a mail server is set';
    return `Changes to ${name} will be mailed to ${user.email}${when}.`;
  }
  const owned = await listSubscriptions(app.database.db, { owner: ownerOf(user) });
  await unsubscribe(
    app.database,
    owned.filter((each) => isSameTopic(each, topic)),
  );
  return `You have stopped watching ${name}.`;
}

async function scopeIn({ catalog }: App, { body }: Request): Promise<Scope> {
  const source = field(body, 'source');
  const type = field(body, 'type');
  if (type === '') return source === '' ? {} : { source: await catalog.source(source) };
  const objectId = Buffer.from(field(body, 'object'), 'base64url').toString();
  return { type: await catalog.type(source, type), objectId: objectId || undefined };
}

function ownerOf(user: User): Owner {
  return { userId: user.id, keyId: null };
}
