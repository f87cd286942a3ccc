import { randomBytes } from 'node:crypto';
import { parseEmail } from '../access/users/email.js';
import { sourceExists, typeIdsThatAre } from '../catalog/catalog-tables.js';
import type { Database, Db } from '../db/database.js';
import { writeLocked } from '../db/write-lock.js';
import { checkObjectId } from '../history/record/event.js';
import { invalid, notFound } from '../lib/refusal.js';
import {
  deleteSubscriptions,
  insertSubscription,
  listSubscriptions,
  type Owner,
  type Subscription,
  type Topic,
} from './subscription-table.js';
import { isSameTopic } from './topic.js';

export const COMMAND_LINE: Owner = { userId: null, keyId: null };

/** Each subscription adds a row to the transaction of every version that it covers. */
export const MAX_SUBSCRIPTIONS = 1000;

const TOKEN = /^[0-9a-f]{32}$/;

export function newToken(): string {
  return randomBytes(16).toString('hex');
}

export function isToken(text: string): boolean {
  return TOKEN.test(text);
}

/** Subscribes some addresses, all or none. One that the owner has already subscribed to the topic stays as it is. */
export async function subscribe(
  database: Database,
  owner: Owner,
  addresses: readonly string[],
  topic: Topic,
): Promise<{ subscriptions: Subscription[]; added: number }> {
  const emails = new Set(addresses.map(parseEmail));
  if (topic.objectId !== null) checkObjectId(topic.objectId);
  return writeLocked(database, async (tx) => {
    await checkExists(tx.db, topic);
    const owned = await listSubscriptions(tx.db, { owner });
    const standing = new Map(
      owned.filter((each) => isSameTopic(each, topic)).map((each) => [each.email, each]),
    );
    const added = [...emails].filter((email) => !standing.has(email)).length;
    if (owned.length + added > MAX_SUBSCRIPTIONS) {
      throw invalid(
        `That would pass the limit of ${MAX_SUBSCRIPTIONS} subscriptions. End some, or subscribe to a whole type or a mailing list.`,
      );
    }
    const subscriptions: Subscription[] = [];
    for (const email of emails) {
      const fields = { ...topic, ...owner, email, token: newToken(), createdAt: Date.now() };
      subscriptions.push(standing.get(email) ?? (await insertSubscription(tx, fields)));
    }
    return { subscriptions, added };
  });
}

export async function unsubscribe(
  database: Database,
  subscriptions: readonly { id: number }[],
): Promise<void> {
  const ids = subscriptions.map(({ id }) => id);
  if (ids.length > 0) await writeLocked(database, (tx) => deleteSubscriptions(tx, ids));
}

/** A server's catalog may still hold what was deleted a moment ago. */
async function checkExists(db: Db, { sourceId, typeId }: Topic): Promise<void> {
  if (sourceId !== null && !(await sourceExists(db, sourceId)))
    throw notFound('The source has been deleted.');
  if (typeId !== null && !(await typeIdsThatAre(db, 'live')).includes(typeId))
    throw notFound('The type has been deleted.');
}
