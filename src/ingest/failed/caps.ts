import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import type { Settings } from '../../config/settings.js';
import type { Database } from '../../db/database.js';
import { DAY } from '../../lib/time.js';
import { expireRequestCounts } from '../request-counts.js';
import { deleteFailed, listFailed } from './failed-table.js';
import { oldestOfSender, usageBySender } from './usage.js';

const BATCH = 200;
/** The part of the cap that is freed at a time, so that a full store is not measured for each delivery. */
const SLACK = 0.05;

export interface CapNeeds {
  database: Database;
  settings: Settings;
  log: Logger;
}

/** Keeps failed deliveries within chronicle.failed.max_bytes as this server adds to them. */
export class SizeCap {
  /** How many bytes this server may add before it measures the store again. */
  private room = 0;
  private trimming: Promise<number> | undefined;

  constructor(private readonly needs: CapNeeds) {}

  async added(bytes: number): Promise<void> {
    this.room -= bytes;
    if (this.room >= 0) return;
    this.trimming ??= trimToBytes(this.needs).finally(() => {
      this.trimming = undefined;
    });
    this.room = await this.trimming;
  }
}

/**
 * Brings the store under chronicle.failed.max_bytes by dropping the oldest deliveries of those senders that
 * hold more than their share. Returns how many bytes a server may add before it measures again.
 */
export async function trimToBytes({ database, settings, log }: CapNeeds): Promise<number> {
  const cap = settings.get('chronicle.failed.max_bytes');
  const senders = await usageBySender(database.db);
  const total = senders.reduce((sum, { bytes }) => sum + bytes, 0);
  if (total <= cap) return Math.min(cap - total, cap * SLACK);

  const share = fairShare(
    senders.map(({ bytes }) => bytes),
    cap * (1 - SLACK),
  );
  let dropped = 0;
  for (const sender of senders) {
    let excess = sender.bytes - share;
    while (excess > 0) {
      const ids: number[] = [];
      for (const { id, bytes } of await oldestOfSender(database.db, sender, BATCH)) {
        if (excess <= 0) break;
        ids.push(id);
        excess -= bytes;
      }
      if (ids.length === 0) break;
      dropped += await database.write((db) => deleteFailed(db, ids));
    }
  }
  log.warn({ dropped }, 'Failed deliveries were dropped to stay within chronicle.failed.max_bytes.');
  return cap * SLACK;
}

/** The most that one sender may hold, when what the smaller ones leave is split among the larger. */
function fairShare(usages: readonly number[], room: number): number {
  let left = room;
  for (const [index, usage] of usages.toSorted((a, b) => a - b).entries()) {
    const share = left / (usages.length - index);
    if (usage > share) return share;
    left -= usage;
  }
  return room;
}

/** Drops what is older than chronicle.failed.max_days. */
export async function trimToAge({ database, settings }: CapNeeds, signal: AbortSignal): Promise<void> {
  const before = Math.floor(Date.now() - settings.get('chronicle.failed.max_days') * DAY);
  await database.retrying(() => expireRequestCounts(database.db, before));
  while (!signal.aborted) {
    const oldest = await listFailed(database.db, { order: 'asc', limit: BATCH });
    const ids = oldest.filter(({ receivedAt }) => receivedAt < before).map(({ id }) => id);
    if (ids.length === 0) return;
    await database.write((db) => deleteFailed(db, ids));
    await sleep(5);
  }
}
