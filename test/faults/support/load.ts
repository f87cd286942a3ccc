import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, vi } from 'vitest';
import { openApp } from '../../../src/app/open-app.js';
import { Settings } from '../../../src/config/settings.js';
import { loadSnapshots } from '../../../src/history/tables/snapshots.js';
import { Chronicle } from '../../support/chronicle.js';
import { spawnServer } from '../../support/cli.js';
import { PATIENTLY } from './processes.js';

const MOST_DELIVERIES = 20_000;
const OBJECTS = 5;

/** Runs the built server until the test ends. */
export async function serve(databaseUrl, env = {}) {
  const server = await spawnServer(['serve'], {
    env: { DB_CHRONICLE_URL: databaseUrl, CHRONICLE_PORT: '0', ...env },
  });
  onTestFinished(() => server.stop('SIGKILL'));
  return server;
}

/** Gives a database the type shop/items and an admin, and returns a key. */
export async function furnish(databaseUrl) {
  const chronicle = await new Chronicle().start(undefined, { 'db.chronicle.url': databaseUrl });
  try {
    await chronicle.addType({ name: 'items' });
    await chronicle.user('admin');
    return chronicle.key;
  } finally {
    await chronicle.stop();
  }
}

function contentOf(serial) {
  return { serial, text: `Edit ${serial}. ${'The rest stays as it was. '.repeat(20)}` };
}

/** Senders that share a few objects. Each retries its delivery until it gets a 2xx, as a careful sender would. */
export class Load {
  /** The `log_id` that each acknowledged delivery got, by its serial number. */
  acknowledged = new Map();
  /** Every reply that was not a 201. */
  refusals = [];
  /** How many deliveries each server has acknowledged, by its URL. */
  served = new Map();
  sent = 0;
  sending = true;

  /** `urlFor(sender, attempt)` picks the server. */
  constructor(key, urlFor, { senders = 8, pause = 5 } = {}) {
    Object.assign(this, { key, urlFor, pause });
    this.senders = Promise.all(Array.from({ length: senders }, (_, sender) => this.keepSending(sender)));
    onTestFinished(() => {
      this.sending = false;
      this.abandoned = true;
    });
  }

  async keepSending(sender) {
    while (this.sending && this.sent < MOST_DELIVERIES) {
      const serial = ++this.sent;
      for (
        let attempt = 0;
        !this.abandoned && !(await this.deliver(serial, this.urlFor(sender, attempt)));
        attempt++
      )
        await sleep(100);
      await sleep(this.pause);
    }
  }

  async deliver(serial, url) {
    const body = JSON.stringify({
      id: `object${serial % OBJECTS}`,
      action: 'update',
      date: new Date(Date.UTC(2026, 0, 1, 0, 0, serial)),
      delivery: `delivery${serial}`,
      data: contentOf(serial),
    });
    try {
      const headers = { authorization: `Bearer ${this.key}` };
      const response = await fetch(`${url}/webhook/shop/items`, { method: 'POST', headers, body });
      const reply = await response.json();
      if (response.status === 201) {
        this.acknowledged.set(serial, reply.log_id);
        this.served.set(url, (this.served.get(url) ?? 0) + 1);
      } else this.refusals.push({ status: response.status, retryAfter: response.headers.get('retry-after') });
      return response.status === 201;
    } catch {
      // The server is gone.
      return false;
    }
  }

  /** Waits for more deliveries to be acknowledged, by one server or by any. */
  progress(count = 40, url = undefined) {
    const total = () => (url ? (this.served.get(url) ?? 0) : this.acknowledged.size);
    const goal = total() + count;
    return vi.waitFor(() => expect(total()).toBeGreaterThanOrEqual(goal), { ...PATIENTLY, interval: 10 });
  }

  /** Waits for more deliveries to be refused. */
  refused(count = 8) {
    const goal = this.refusals.length + count;
    return vi.waitFor(() => expect(this.refusals.length).toBeGreaterThanOrEqual(goal), PATIENTLY);
  }

  /** Lets each sender finish its delivery, then holds the database against what was acknowledged. */
  async finishAndCheck(databaseUrl) {
    this.sending = false;
    await this.senders;
    expect(this.refusals.filter(({ status, retryAfter }) => status !== 503 || !retryAfter)).toEqual([]);
    expect(this.acknowledged.size).toBe(this.sent);
    await expectStored(databaseUrl, this.acknowledged);
  }
}

async function expectStored(databaseUrl, acknowledged) {
  const flags = { 'db.chronicle.url': databaseUrl };
  const app = await openApp(new Settings({ flags, env: {}, cwd: '/' }), () => {});
  try {
    const { db } = app.database;
    const versions = await db('chronicle_versions').select('id', 'object_ref', 'number').orderBy('id');
    const ids = versions.map(({ id }) => id);
    expect(ids).toEqual([...acknowledged.values()].sort((a, b) => a - b));
    expect(await db('chronicle_snapshots').orderBy('id').pluck('id')).toEqual(ids);

    // Loading checks each snapshot against its hash.
    const snapshots = await loadSnapshots(db, ids);
    for (const [serial, id] of acknowledged) expect(JSON.parse(snapshots.get(id))).toEqual(contentOf(serial));

    for (const object of await db('chronicle_objects').select('ref', 'versions')) {
      const numbers = versions
        .filter((version) => version.object_ref === object.ref)
        .map(({ number }) => number);
      expect(numbers).toEqual(Array.from({ length: object.versions }, (_, index) => index + 1));
    }
  } finally {
    await app.close();
  }
}
