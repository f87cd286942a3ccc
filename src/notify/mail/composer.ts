import { Eta } from 'eta';
import { LRUCache } from 'lru-cache';
import { Scope } from '../../access/scope.js';
import { packagePath } from '../../lib/package-files.js';
import { counted } from '../../lib/text.js';
import type { Backlog } from '../outbox-table.js';
import type { Subscription } from '../subscription-table.js';
import type { TopicLabel } from '../topic.js';
import { oneLine } from './excerpt.js';
import type { Message } from './mailer.js';
import type { MailNeeds } from './needs.js';
import { type Digest, plainText } from './plain-text.js';
import type { Recipient } from './recipients.js';
import { type Story, storyOf } from './story.js';

export const MAX_VERSIONS = 20;
/** Shared among a message's versions. */
const MAX_CHANGES = 60;
/** The unsubscribe link must fit on one line of a header. */
const MAX_IDS_IN_LINK = 60;
const MAX_REASONS = 3;

/** Writes messages from the history as it stands, so that they hold nothing that has been erased. */
export class Composer {
  private readonly eta = new Eta({ views: packagePath('views', 'notify'), cache: true });
  /** Many addresses are told of the same version within moments. */
  private readonly stories = new LRUCache<number, Promise<Story | undefined>>({
    max: 100,
    ttl: 500,
    ttlAutopurge: true,
    memoMethod: (id) => storyOf(this.needs, id),
  });

  constructor(private readonly needs: MailNeeds) {}

  /** `causes` are the subscriptions that the backlog came by. Undefined if nothing in it is left to tell. */
  async compose(
    recipient: Recipient,
    causes: readonly Subscription[],
    backlog: Backlog,
  ): Promise<Message | undefined> {
    const { links, secret, settings } = this.needs;
    const stories = await this.storiesOf(backlog.versionIds, await this.readableTypeIds(causes));
    const leftOut = backlog.count - backlog.versionIds.length;
    if (stories.length + leftOut === 0) return undefined;

    const topics = [
      ...new Map(
        (await this.needs.subscriptions.withLabels(causes)).map((each) => [each.link, each]),
      ).values(),
    ];
    const [onlyTopic] = topics.length === 1 ? topics : [];
    const only = causes.length <= MAX_IDS_IN_LINK ? causes.map(({ id }) => id).join('-') : undefined;
    const digest: Digest = {
      title: titleOf(stories, leftOut, onlyTopic),
      stories,
      rest:
        leftOut === 0
          ? undefined
          : {
              note: `${counted(leftOut, 'later version')} did not fit in this message.`,
              link: links.absolute(onlyTopic?.changesLink ?? links.to('/-/changes')),
            },
      reason: `You get this because ${recipient.email} is subscribed to changes to ${namesOf(topics)}.`,
      unsubscribeLink: links.absolute(links.to(`/-/unsubscribe/${recipient.token}`, { only })),
    };
    // The same if it must be sent again after a crash, so that a mailbox can tell that it has it.
    const id = secret.digest(
      'message',
      `${recipient.email} ${backlog.versionIds[0]} ${backlog.lastVersionId}`,
    );
    return {
      to: recipient.email,
      // A mail program would decode what looks like an encoded word, unless an invisible joiner breaks it up.
      subject: `[Chronicle] ${digest.title.replaceAll('=?', '=\u2060?')}`,
      text: plainText(digest),
      html: this.eta.render('mail/digest', digest),
      messageId: `<${id.toString('hex')}@${new URL(settings.baseUrl).hostname}>`,
      headers: {
        'List-Unsubscribe': { prepared: true, value: `<${digest.unsubscribeLink}>` },
        'List-Unsubscribe-Post': 'List-Unsubscribe=One-Click',
        'Auto-Submitted': 'auto-generated',
      },
    };
  }

  /** The types that the owner of any of some subscriptions may see. */
  private async readableTypeIds(subscriptions: readonly Subscription[]): Promise<Set<number>> {
    const { catalog, keys } = this.needs;
    const keyIds = new Set(subscriptions.map(({ keyId }) => keyId));
    const scopes = keyIds.has(null)
      ? [Scope.everything(catalog)]
      : (await keys.list()).filter(({ id }) => keyIds.has(id)).map((key) => Scope.ofKey(catalog, key));
    const types = await Promise.all(scopes.map((scope) => scope.types()));
    return new Set(types.flat().map(({ id }) => id));
  }

  private async storiesOf(
    versionIds: readonly number[],
    typeIds: ReadonlySet<number>,
  ): Promise<Digest['stories']> {
    const stories: Story[] = [];
    for (const id of versionIds) {
      const story = await this.stories.memo(id);
      if (story && typeIds.has(story.typeId)) stories.push(story);
      // Comparing large values takes a while, and deliveries must get their turn.
      await new Promise(setImmediate);
    }
    const share = Math.floor(MAX_CHANGES / stories.length);
    return stories.map((story) => withFirstChanges(story, share));
  }
}

function withFirstChanges(story: Story, limit: number): Digest['stories'][number] {
  const changes = story.changes.slice(0, limit);
  const leftOut = story.changeCount - changes.length;
  const notes = [
    ...(leftOut > 0 ? [`${counted(leftOut, 'more change')} did not fit.`] : []),
    ...(changes.some(({ before, after }) => before?.isCut || after?.isCut)
      ? ['Long values are cut short.']
      : []),
  ];
  return { ...story, changes, note: notes.join(' ') };
}

function titleOf(stories: readonly Story[], leftOut: number, topic: TopicLabel | undefined): string {
  const [first] = stories;
  const versions = counted(stories.length + leftOut, 'new version');
  if (first && leftOut === 0 && stories.every(({ objectRef }) => objectRef === first.objectRef))
    return `${stories.length === 1 ? first.headline : `${versions} of ${first.name}`} (${first.typeName})`;
  if (!topic || topic.kind === 'everything') return versions;
  return `${versions} ${topic.kind === 'object' ? 'of' : 'in'} ${oneLine(topic.name, 120)}`;
}

function namesOf(topics: readonly TopicLabel[]): string {
  const names = topics.slice(0, MAX_REASONS).map(({ name }) => oneLine(name, 120));
  const more = topics.length > MAX_REASONS ? [`${topics.length - MAX_REASONS} more`] : [];
  return new Intl.ListFormat('en-GB').format([...names, ...more]);
}
