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
import { loadSummary, type VersionSummary } from './version-summary.js';

export const MAX_VERSIONS = 20;
/** Shared among a message's versions. */
const MAX_CHANGES = 60;
/** The unsubscribe link must fit on one line of a header. */
const MAX_IDS_IN_LINK = 60;
const MAX_TOPICS_NAMED = 3;

/** Writes messages from the history as it stands, so that they hold nothing that has been erased. */
export class Composer {
  private readonly eta = new Eta({ views: packagePath('views', 'notify'), cache: true });
  /** Cached briefly, since many addresses are mailed about the same version within moments. */
  private readonly summaries = new LRUCache<number, Promise<VersionSummary | undefined>>({
    max: 100,
    ttl: 500,
    ttlAutopurge: true,
    memoMethod: (id) => loadSummary(this.needs, id),
  });

  constructor(private readonly needs: MailNeeds) {}

  /** `subscriptions` are those with entries in the backlog. Undefined if no version is left to report. */
  async compose(
    recipient: Recipient,
    subscriptions: readonly Subscription[],
    backlog: Backlog,
  ): Promise<Message | undefined> {
    const { links, secret, settings } = this.needs;
    const summaries = await this.summariesOf(backlog.versionIds, await this.readableTypeIds(subscriptions));
    const leftOut = backlog.count - backlog.versionIds.length;
    if (summaries.length + leftOut === 0) return undefined;

    const labelled = await this.needs.subscriptions.withLabels(subscriptions);
    const topics = [...new Map(labelled.map((topic) => [topic.link, topic])).values()];
    const onlyTopic = topics.length === 1 ? topics[0] : undefined;
    const only =
      subscriptions.length <= MAX_IDS_IN_LINK ? subscriptions.map(({ id }) => id).join('-') : undefined;
    const digest: Digest = {
      title: titleOf(summaries, leftOut, onlyTopic),
      summaries,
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
    // A message that is sent again after a crash gets the same id, so that a mailbox can drop the duplicate.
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

  /** The types that at least one of the subscriptions' owners may see. */
  private async readableTypeIds(subscriptions: readonly Subscription[]): Promise<Set<number>> {
    const { catalog, keys } = this.needs;
    const keyIds = new Set(subscriptions.map(({ keyId }) => keyId));
    const scopes = keyIds.has(null)
      ? [Scope.everything(catalog)]
      : (await keys.list()).filter(({ id }) => keyIds.has(id)).map((key) => Scope.ofKey(catalog, key));
    const types = await Promise.all(scopes.map((scope) => scope.types()));
    return new Set(types.flat().map(({ id }) => id));
  }

  private async summariesOf(
    versionIds: readonly number[],
    typeIds: ReadonlySet<number>,
  ): Promise<Digest['summaries']> {
    const summaries: VersionSummary[] = [];
    for (const id of versionIds) {
      const summary = await this.summaries.memo(id);
      if (summary && typeIds.has(summary.typeId)) summaries.push(summary);
      // Comparing large values is slow, so yield to the event loop to let deliveries in.
      await new Promise(setImmediate);
    }
    const share = Math.floor(MAX_CHANGES / summaries.length);
    return summaries.map((summary) => withFirstChanges(summary, share));
  }
}

function withFirstChanges(summary: VersionSummary, limit: number): Digest['summaries'][number] {
  const changes = summary.changes.slice(0, limit);
  const leftOut = summary.changeCount - changes.length;
  const notes: string[] = [];
  if (leftOut > 0) notes.push(`${counted(leftOut, 'more change')} did not fit.`);
  if (changes.some(({ before, after }) => before?.isCut || after?.isCut))
    notes.push('Long values are cut short.');
  return { ...summary, changes, note: notes.join(' ') };
}

function titleOf(
  summaries: readonly VersionSummary[],
  leftOut: number,
  topic: TopicLabel | undefined,
): string {
  const [first] = summaries;
  const versions = counted(summaries.length + leftOut, 'new version');
  if (first && leftOut === 0 && summaries.every(({ objectRef }) => objectRef === first.objectRef))
    return `${summaries.length === 1 ? first.headline : `${versions} of ${first.name}`} (${first.typeName})`;
  if (!topic || topic.kind === 'everything') return versions;
  return `${versions} ${topic.kind === 'object' ? 'of' : 'in'} ${oneLine(topic.name, 120)}`;
}

function namesOf(topics: readonly TopicLabel[]): string {
  const names = topics.slice(0, MAX_TOPICS_NAMED).map(({ name }) => oneLine(name, 120));
  const more = topics.length > MAX_TOPICS_NAMED ? [`${topics.length - MAX_TOPICS_NAMED} more`] : [];
  return new Intl.ListFormat('en-GB').format([...names, ...more]);
}
