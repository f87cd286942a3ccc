import { once } from 'node:events';
import { buffer } from 'node:stream/consumers';
import PostalMime from 'postal-mime';
import { SMTPServer } from 'smtp-server';
import { afterAll, expect, vi } from 'vitest';
import { useChronicle } from '../support/chronicle.js';

export const PATIENCE = { timeout: 40_000 };

/** A real SMTP server on loopback, which keeps what it accepts. */
export class MailServer {
  port = 0;
  messages = [];
  /** The code that some addresses are refused with. */
  refusals = new Map();
  /** Awaited before a message is accepted. */
  beforeAccepting = async (_address) => {};

  /** After a stop, it comes back on the same port. */
  async start() {
    this.server = new SMTPServer({
      disabledCommands: ['AUTH', 'STARTTLS'],
      disableReverseLookup: true,
      closeTimeout: 100,
      onRcptTo: ({ address }, _session, done) => {
        const responseCode = this.refusals.get(address);
        done(responseCode && Object.assign(new Error('No such mailbox'), { responseCode }));
      },
      onData: async (stream, { envelope }, done) => {
        const raw = await buffer(stream);
        const { address } = envelope.rcptTo[0];
        await this.beforeAccepting(address);
        this.messages.push({ ...(await PostalMime.parse(raw)), address, raw });
        done();
      },
    });
    await once(this.server.listen(this.port, '127.0.0.1'), 'listening');
    this.port = this.server.server.address().port;
    return this;
  }

  stop() {
    return new Promise((resolve) => this.server.close(resolve));
  }

  get settings() {
    return {
      'chronicle.smtp.host': '127.0.0.1',
      'chronicle.smtp.port': String(this.port),
      'chronicle.smtp.from': 'Chronicle <history@example.com>',
      'chronicle.smtp.digest_seconds': '0',
    };
  }

  to(address) {
    return this.messages.filter((message) => message.address === address);
  }

  /** Waits for an address's first message, or a later one. */
  async received(address, number = 1) {
    await vi.waitUntil(() => this.to(address).length >= number, PATIENCE);
    return this.to(address)[number - 1];
  }
}

export function useMail(engine, flags = {}) {
  const smtp = new MailServer();
  afterAll(() => smtp.stop());
  const chronicle = useChronicle(engine, async () => ({ ...(await smtp.start()).settings, ...flags }));
  return { smtp, chronicle };
}

let addresses = 0;

/** Subscribes an address of its own to a type through the API, and returns the address. */
export async function subscribeTo(type, fields = {}, key = undefined) {
  const body = {
    email: `reader${++addresses}@example.com`,
    source: type.tracked.source,
    type: type.tracked.name,
    ...fields,
  };
  const reply = await type.chronicle.api('/subscriptions', { body, key });
  expect(reply.status, reply.text).toBe(201);
  return body.email;
}

export function rowsOf(chronicle, table) {
  return chronicle.app.database.db(`chronicle_${table}`);
}

export function outboxEmptied(chronicle) {
  return expect.poll(async () => (await rowsOf(chronicle, 'outbox')).length, PATIENCE).toBe(0);
}

/** The numbers of the versions that a message links to. */
export function numbersIn({ text }) {
  return [...text.matchAll(/\?version=(\d+)/g)].map(([, number]) => Number(number));
}

export function headerOf({ headers }, name) {
  return headers.find(({ key }) => key === name)?.value;
}

export function unsubscribeLinkOf(message) {
  return headerOf(message, 'list-unsubscribe').slice(1, -1);
}
