import type { Knex } from 'knex';
import { toBytes, toText } from '../db/bytes.js';
import { type Db, insertOne, integerList } from '../db/database.js';
import type { LockedTransaction } from '../db/write-lock.js';

export const SUBSCRIPTIONS = 'chronicle_subscriptions';

/** What a subscription is about. Each part is null where it is wider than that. */
export interface Topic {
  sourceId: number | null;
  typeId: number | null;
  objectId: string | null;
}

/** Who made a subscription. Both are null for the command line. */
export interface Owner {
  userId: number | null;
  keyId: number | null;
}

export interface Subscription extends Topic, Owner {
  id: number;
  /** What the API calls it. */
  token: string;
  email: string;
  createdAt: number;
}

interface SubscriptionRow {
  id: number;
  token: string;
  email: Buffer;
  source_id: number | null;
  type_id: number | null;
  object_id: Buffer | null;
  user_id: number | null;
  key_id: number | null;
  created_at: number;
}

export interface SubscriptionFilter {
  email?: string;
  owner?: Owner;
}

/** The owner may still read the topic. */
const HAS_RIGHT = `
  (s.user_id is null or exists (
    select 1 from chronicle_users u where u.id = s.user_id and u.removed_at is null))
  and (s.key_id is null or exists (
    select 1 from chronicle_api_keys k
    where k.id = s.key_id and k.revoked_at is null and k.scope in ('read', 'read,write')
      and (k.source_id is null or k.source_id = s.source_id)))`;

/** The subscriptions that are in force, as `s`. */
export function inForce(db: Db): Knex.QueryBuilder {
  return db({ s: SUBSCRIPTIONS }).whereRaw(HAS_RIGHT);
}

/** Those in force, oldest first. */
export async function listSubscriptions(
  db: Db,
  { email, owner }: SubscriptionFilter = {},
): Promise<Subscription[]> {
  const query = inForce(db).orderBy('id');
  if (email !== undefined) query.where({ email: toBytes(email) });
  if (owner) query.where({ user_id: owner.userId, key_id: owner.keyId });
  return (await query).map(toSubscription);
}

/** Those whose owner has lost the right to read them. */
export function lapsedSubscriptions(db: Db): Promise<{ id: number }[]> {
  return db({ s: SUBSCRIPTIONS }).whereRaw(`not (${HAS_RIGHT})`).select('id');
}

export async function insertSubscription(
  { db, clock }: LockedTransaction,
  subscription: Omit<Subscription, 'id'>,
): Promise<Subscription> {
  const id = await insertOne(db, SUBSCRIPTIONS, {
    token: subscription.token,
    email: toBytes(subscription.email),
    source_id: subscription.sourceId,
    type_id: subscription.typeId,
    object_id: toBytes(subscription.objectId),
    user_id: subscription.userId,
    key_id: subscription.keyId,
    created_at: subscription.createdAt,
  });
  clock.revision++;
  return { ...subscription, id };
}

/** What they have in the outbox may be a lot, so it is left for the background. */
export async function deleteSubscriptions(
  { db, clock }: LockedTransaction,
  ids: readonly number[],
): Promise<void> {
  await db(SUBSCRIPTIONS)
    .whereRaw(`id in ${integerList(ids)}`)
    .delete();
  clock.revision++;
}

function toSubscription(row: SubscriptionRow): Subscription {
  return {
    id: row.id,
    token: row.token,
    email: toText(row.email),
    sourceId: row.source_id,
    typeId: row.type_id,
    objectId: toText(row.object_id),
    userId: row.user_id,
    keyId: row.key_id,
    createdAt: row.created_at,
  };
}
