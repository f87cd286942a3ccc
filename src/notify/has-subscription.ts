import { toBytes } from '../db/bytes.js';
import type { Db } from '../db/database.js';
import { SUBSCRIPTIONS, type Subscription } from './subscription-table.js';

/** Whether one with its token is stored, or one by which its owner has the same mail sent. */
export async function hasSubscription(db: Db, subscription: Omit<Subscription, 'id'>): Promise<boolean> {
  const alike = {
    email: toBytes(subscription.email),
    source_id: subscription.sourceId,
    type_id: subscription.typeId,
    object_id: toBytes(subscription.objectId),
    user_id: subscription.userId,
    key_id: subscription.keyId,
  };
  return (
    (await db(SUBSCRIPTIONS).where({ token: subscription.token }).orWhere(alike).first('id')) !== undefined
  );
}
