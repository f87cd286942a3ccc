import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';

const DATED_OBJECTS = 8;
const UNDATED_SENDERS = 3;
const DATED_SENDERS = 3;
const SHUFFLED = 30;
const MOST_ATTEMPTS = 200_000;

/**
 * Senders, with a model of what the history must hold. Each event has a name, which travels as its editor, and is
 * `stored` (it must be there), `absent` (it must not) or `unsure` (it was sent and not acknowledged).
 */
export class SendersModel {
  events = [];
  counts = { attempts: 0, acknowledged: 0, repeats: 0, refused: 0, lost: 0 };
  /** Replies that a server must never give. */
  wrongReplies = [];
  failovers = 0;
  sending = true;

  /** `urls()` gives the servers' present addresses. */
  constructor(random, key, urls) {
    Object.assign(this, { random, key, urls, unsent: [], dated: [] });
    this.senders = Promise.all([
      ...Array.from({ length: DATED_SENDERS }, () => this.keepSending(() => this.nextDated())),
      ...Array.from({ length: UNDATED_SENDERS }, (_, sender) =>
        this.keepSending(() => this.newEvent(`undated${sender}`)),
      ),
    ]);
  }

  newEvent(id) {
    const serial = this.events.length;
    const data = {
      serial,
      price: this.random.below(5),
      [`field${this.random.below(40)}`]: true,
      text: 'It stays. '.repeat(20),
    };
    const event = { id, name: `event${serial}`, data, state: 'absent', inFlight: 0 };
    this.events.push(event);
    return event;
  }

  /** Dated events leave in a shuffled order, and one in five is an earlier one again. */
  nextDated() {
    if (this.dated.length > 0 && this.random.below(5) === 0) return this.random.pick(this.dated.slice(-200));
    while (this.unsent.length < SHUFFLED) {
      const event = this.newEvent(`dated${this.random.below(DATED_OBJECTS)}`);
      event.date = new Date(Date.UTC(2026, 0, 1, 0, 0, event.data.serial)).toISOString();
      if (this.random.below(2) === 0) event.delivery = event.name;
      this.unsent.push(event);
    }
    const [event] = this.unsent.splice(this.random.below(SHUFFLED), 1);
    this.dated.push(event);
    return event;
  }

  async keepSending(next) {
    while (this.sending && this.counts.attempts < MOST_ATTEMPTS) {
      const acknowledged = await this.send(next());
      await sleep(acknowledged ? 40 : 100);
    }
  }

  async send(event) {
    const { id, name, date, delivery, data } = event;
    const failovers = this.failovers;
    if (event.state === 'absent') event.state = 'unsure';
    event.inFlight++;
    this.counts.attempts++;
    const reply = await fetch(`${this.random.pick(this.urls())}/webhook/shop/${date ? 'dated' : 'undated'}`, {
      method: 'POST',
      headers: { authorization: `Bearer ${this.key}` },
      body: JSON.stringify({ id, action: 'update', by: name, date, delivery, data }),
    })
      .then(async (response) => ({ status: response.status, body: await response.json() }))
      // The server was killed.
      .catch(() => undefined);
    event.inFlight--;

    if (reply?.status !== 201) {
      this.counts.refused++;
      if (reply && reply.status !== 503) this.wrongReplies.push(reply);
      return false;
    }
    this.counts.acknowledged++;
    if (reply.body.duplicate) this.counts.repeats++;
    // Across a failover, the answer may be from the primary that is gone.
    if (failovers === this.failovers) event.state = 'stored';
    return true;
  }

  storedNames() {
    return this.events.filter(({ state }) => state === 'stored').map(({ name }) => name);
  }

  /** From now on, the history starts from what the standby had. */
  failedOver(namesOnStandby) {
    this.failovers++;
    for (const event of this.events) {
      if (event.state === 'stored' && !namesOnStandby.has(event.name)) this.counts.lost++;
      if (namesOnStandby.has(event.name)) event.state = 'stored';
      else event.state = event.inFlight > 0 ? 'unsure' : 'absent';
    }
  }

  stop() {
    this.sending = false;
    return this.senders;
  }

  /** Dates rise with the order in which events were made, and each undated sender sends in that order. */
  async expectHistory({ dated, undated }) {
    expect(this.wrongReplies).toEqual([]);
    for (const id of new Set(this.events.map((event) => event.id))) {
      const type = id.startsWith('dated') ? dated : undated;
      const versions = (await type.versions(id)).map(({ changed_by, data }) => [changed_by, data]);
      const present = new Set(versions.map(([name]) => name));
      const expected = this.events.filter(
        (event) =>
          event.id === id &&
          (event.state === 'stored' || (event.state === 'unsure' && present.has(event.name))),
      );
      expect(versions).toEqual(expected.map(({ name, data }) => [name, data]));
    }
  }
}
