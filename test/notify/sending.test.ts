import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { mailJobs } from '../../src/notify/jobs.js';
import { minute, useChronicle } from '../support/chronicle.js';
import { ENGINES } from '../support/databases.js';
import {
  MailServer,
  numbersIn,
  outboxEmptied,
  PATIENCE,
  rowsOf,
  subscribeTo,
  useMail,
} from './mail-server.js';

const WEEK = 7 * 24 * 3_600_000;

function edits(count, objectId = 'a') {
  return Array.from({ length: count }, (_, n) => ({ objectId, data: { n } }));
}

describe.each(ENGINES)('sending mail on %s', (engine) => {
  const { smtp, chronicle } = useMail(engine);
  const recipient = (email) => rowsOf(chronicle, 'recipients').where({ email: Buffer.from(email) });
  const failed = (email) =>
    expect.poll(async () => (await recipient(email).first())?.failures ?? 0, PATIENCE).toBeGreaterThan(0);

  it('tells the subscribers of an object, a type, a source and everything only of what is theirs', async () => {
    const type = await chronicle.addType({ source: 'scoped' });
    const sibling = await chronicle.addType({ source: 'scoped' });
    const stranger = await chronicle.addType();
    const object = await subscribeTo(type, { object_id: 'a' });
    const whole = await subscribeTo(type);
    const source = await subscribeTo(type, { type: null });
    const everything = await subscribeTo(type, { source: null, type: null });
    await type.send(minute(0), { name: 'first' });
    await type.send(minute(0), { name: 'second' }, { id: 'A' });
    await sibling.send(minute(0), { name: 'third' });
    await stranger.send(minute(0), { name: 'fourth' });
    await outboxEmptied(chronicle);
    await chronicle.cli(['unsubscribe', everything]);

    const heard = (email) => smtp.to(email).flatMap(({ text }) => text.match(/(?<=\+ ")\w+/g));
    expect(heard(object)).toEqual(['first']);
    expect(heard(whole)).toEqual(['first', 'second']);
    expect(heard(source)).toEqual(['first', 'second', 'third']);
    expect(heard(everything)).toEqual(['first', 'second', 'third', 'fourth']);
  });

  it('tells an address once of a version that two of its subscriptions cover', async () => {
    const type = await chronicle.addType();
    const email = await subscribeTo(type);
    await subscribeTo(type, { email, object_id: 'a' });
    await type.record(edits(1));
    await outboxEmptied(chronicle);
    expect(smtp.to(email).map(numbersIn)).toEqual([[1]]);
  });

  it('tells of a create and a delete, but not of a repeat, a quiet version or ignored changes', async () => {
    const type = await chronicle.addType({ options: { ignore: '/seen' } });
    const email = await subscribeTo(type);
    await type.send(minute(0), { seen: 1 }, { action: 'create' });
    await type.send(minute(0), { seen: 1 }, { action: 'create' });
    await type.send(minute(1), { seen: 2 });
    await type.record([{ objectId: 'a', changeDate: Date.parse(minute(2)), data: { n: 1 } }], {
      quiet: true,
    });
    await type.send(minute(3), { n: 1 }, { action: 'delete' });
    await outboxEmptied(chronicle);
    expect(smtp.to(email).flatMap(numbersIn)).toEqual([1, 4]);
  });

  it('keeps mail while the mail server is down, and sends it once when that is back', async () => {
    const type = await chronicle.addType();
    const email = await subscribeTo(type);
    await smtp.stop();
    await type.sendStates([{ n: 1 }, { n: 2 }]);
    await failed(email);
    await smtp.start();
    await outboxEmptied(chronicle);
    expect(smtp.to(email).map(numbersIn)).toEqual([[1, 2]]);
  });

  it('answers webhooks while the mail server hangs, and sends their versions afterwards', async () => {
    const type = await chronicle.addType();
    const email = await subscribeTo(type);
    const hanging = new Promise((reached) => {
      smtp.beforeAccepting = () => new Promise(reached);
    });
    await type.send(minute(0), { n: 1 });
    const release = await hanging;
    smtp.beforeAccepting = async () => {};
    expect((await type.send(minute(1), { n: 2 })).status).toBe(201);
    release();
    await outboxEmptied(chronicle);
    expect(smtp.to(email).map(numbersIn)).toEqual([[1], [2]]);
  });

  it('goes on to other addresses when some are refused, and keeps what those have waiting', async () => {
    const type = await chronicle.addType();
    const bad = [];
    for (const code of [550, 550, 450, 450, 553]) {
      bad.push(await subscribeTo(type));
      smtp.refusals.set(bad.at(-1), code);
    }
    const good = await subscribeTo(type);
    await type.record(edits(1));
    await smtp.received(good);
    await failed(bad[0]);
    const { stdout } = await chronicle.cli(['subscriptions', '--in', type.fullName]);
    expect(stdout).toMatch(new RegExp(`${bad[0]} .*failing: .*550 No such mailbox`));

    smtp.refusals.clear();
    await outboxEmptied(chronicle);
    expect(bad.map((email) => smtp.to(email).length)).toEqual([1, 1, 1, 1, 1]);
  });

  it('gives up on what an address has rejected for a week, but not on what is newer', async () => {
    const type = await chronicle.addType();
    const email = await subscribeTo(type);
    smtp.refusals.set(email, 550);
    const [{ logId }] = await type.record(edits(2));
    await rowsOf(chronicle, 'outbox')
      .where({ version_id: logId })
      .update({ queued_at: Date.now() - WEEK - 1 });
    await expect.poll(async () => (await rowsOf(chronicle, 'outbox')).length, PATIENCE).toBe(1);
    smtp.refusals.clear();
    expect(numbersIn(await smtp.received(email))).toEqual([2]);
  });

  it('cuts a huge backlog to one message with a note and a link', async () => {
    const type = await chronicle.addType();
    const email = await subscribeTo(type);
    await type.record(edits(1, 'first'));
    await outboxEmptied(chronicle);
    await expect.poll(async () => (await recipient(email).first()).due_at, PATIENCE).toBeGreaterThan(0);
    await recipient(email).update({ due_at: Date.now() + WEEK });
    for (const id of ['a', 'b', 'c']) await type.record(edits(700, id));
    await recipient(email).update({ due_at: 0 });
    await outboxEmptied(chronicle);

    const [, digest, ...others] = smtp.to(email);
    expect(others).toEqual([]);
    expect(digest.subject).toBe(`[Chronicle] 2,100 new versions in ${type.fullName}`);
    expect(numbersIn(digest)).toHaveLength(20);
    expect(digest.text).toContain(
      `2,080 later versions did not fit in this message. See them all:\n${chronicle.url}/-/changes?source=shop&type=${type.tracked.name}`,
    );
  });

  it('sends each message once when two servers run', async () => {
    const other = await chronicle.another();
    onTestFinished(() => other.stop());
    const type = await chronicle.addType();
    await type.on(other).send(minute(0), { n: 0 }, { id: 'before anybody subscribed' });
    const emails = [await subscribeTo(type), await subscribeTo(type.on(other))];
    // Long enough for the other server to look at the outbox while a message is under way.
    smtp.beforeAccepting = () => new Promise((resolve) => setTimeout(resolve, 1500));
    for (let n = 1; n <= 6; n++) await type.on(n % 2 ? chronicle : other).send(minute(n), { n });
    await outboxEmptied(chronicle);
    smtp.beforeAccepting = async () => {};
    for (const email of emails) expect(smtp.to(email).flatMap(numbersIn)).toEqual([1, 2, 3, 4, 5, 6]);
  });
});

describe.each(ENGINES)('digests on %s', (engine) => {
  const { smtp, chronicle } = useMail(engine, { 'chronicle.smtp.digest_seconds': '3600' });
  const recipient = (email) => rowsOf(chronicle, 'recipients').where({ email: Buffer.from(email) });
  const quietBegun = (email) =>
    expect
      .poll(async () => (await recipient(email).first())?.due_at ?? 0, PATIENCE)
      .toBeGreaterThan(Date.now() + 3_000_000);

  it('sends a first change at once, and gathers those that follow into one message', async () => {
    const type = await chronicle.addType();
    const email = await subscribeTo(type);
    await type.send(minute(0), { name: 'Lamp', n: 0 });
    await quietBegun(email);
    for (let n = 1; n <= 3; n++) await type.send(minute(n), { name: 'Lamp', n });
    // Once a later subscriber has had mail, the first has been passed over.
    const later = await subscribeTo(type);
    await type.send(minute(4), { name: 'Lamp', n: 4 });
    await smtp.received(later);
    expect(smtp.to(email).map(numbersIn)).toEqual([[1]]);

    await recipient(email).update({ due_at: 0 });
    const digest = await smtp.received(email, 2);
    expect(numbersIn(digest)).toEqual([2, 3, 4, 5]);
    expect(digest.subject).toBe(`[Chronicle] 4 new versions of Lamp (${type.fullName})`);
  });

  it('leaves out the waiting versions of a type that has since been deleted', async () => {
    const kept = await chronicle.addType({ source: 'fleeting' });
    const doomed = await chronicle.addType({ source: 'fleeting' });
    const email = await subscribeTo(kept, { type: null });
    await kept.send(minute(0), { n: 0 });
    await quietBegun(email);
    await doomed.send(minute(0), { word: 'doomed' });
    await kept.send(minute(1), { n: 1 });
    await chronicle.app.catalogEditor.deleteType(doomed.tracked, 'test');
    await recipient(email).update({ due_at: 0 });
    const digest = await smtp.received(email, 2);
    expect(numbersIn(digest)).toEqual([2]);
    expect(digest.text).not.toContain('doomed');
  });
});

describe.each(ENGINES)('a process without a mail server on %s', (engine) => {
  const chronicle = useChronicle(engine);

  it('asks nothing about subscriptions while they have not changed', async () => {
    const type = await chronicle.addType();
    await type.record(edits(1));
    const query = vi.spyOn(Object.getPrototypeOf(chronicle.app.database.db.client), 'query');
    await type.record(edits(2));
    const queries = query.mock.calls.map(([, { sql }]) => sql);
    query.mockRestore();
    expect(queries).toContain('commit');
    expect(queries.filter((sql) => /order by .id./.test(sql) && sql.includes('subscriptions'))).toEqual([]);
  });

  it('drops what has waited for a week', async () => {
    const type = await chronicle.addType();
    await subscribeTo(type);
    const [old, recent] = await type.record(edits(2));
    await rowsOf(chronicle, 'outbox')
      .where({ version_id: old.logId })
      .update({ queued_at: Date.now() - WEEK - 1 });
    await mailJobs(chronicle.app)[0].run(new AbortController().signal);
    expect(await rowsOf(chronicle, 'outbox').pluck('version_id')).toEqual([recent.logId]);
  });

  it('leaves its versions in the outbox for a server that has one', async () => {
    const type = await chronicle.addType();
    const email = await subscribeTo(type);
    await type.record(edits(1));
    const smtp = await new MailServer().start();
    const sender = await chronicle.another(smtp.settings);
    onTestFinished(() => sender.stop().then(() => smtp.stop()));
    expect(numbersIn(await smtp.received(email))).toEqual([1]);
  });
});
