import { describe, expect, it } from 'vitest';
import { minute, PASSWORD } from '../support/chronicle.js';
import { ENGINES } from '../support/databases.js';
import { Visitor } from '../support/visitor.js';
import { outboxEmptied, PATIENCE, rowsOf, subscribeTo, unsubscribeLinkOf, useMail } from './mail-server.js';

describe.each(ENGINES)('subscriptions on %s', (engine) => {
  const { smtp, chronicle } = useMail(engine);
  const stored = (email) => rowsOf(chronicle, 'subscriptions').where({ email: Buffer.from(email) });
  const countOf = async (email) => (await stored(email)).length;

  describe('by API', () => {
    it('are made once, listed in pages and ended, each by its own key alone', async () => {
      const type = await chronicle.addType();
      const [key, otherKey] = [await chronicle.createKey('read'), await chronicle.createKey('read')];
      const body = { email: ' Ann@Example.com', source: 'shop', type: type.tracked.name, object_id: 'k🦊' };
      const made = await chronicle.api('/subscriptions', { key, body });
      const again = await chronicle.api('/subscriptions', { key, body });
      expect(made).toMatchObject({ status: 201, body: { ...body, email: 'ann@example.com' } });
      expect(again).toMatchObject({ status: 200, body: made.body });

      const second = await subscribeTo(type, {}, key);
      const page = (await chronicle.api('/subscriptions?limit=1', { key })).body;
      const last = (await chronicle.api(`/subscriptions?limit=1&cursor=${page.next}`, { key })).body;
      expect(page.data).toEqual([made.body]);
      expect(last).toMatchObject({ data: [{ email: second, object_id: null }], next: null });
      expect((await chronicle.api('/subscriptions', { key: otherKey })).body.data).toEqual([]);

      const end = async (key) =>
        (await chronicle.api(`/subscriptions/${made.body.id}`, { method: 'DELETE', key })).status;
      expect([await end(otherKey), await end(key), await end(key)]).toEqual([404, 204, 404]);
    });

    it("answer SCDS's routes in its shapes", async () => {
      const type = await chronicle.addType();
      const store = `/store${type.path}`;
      const add = async (body) => (await chronicle.api(`${store}/subscribers`, { body })).body;
      expect(await add(['a@example.com', 'A@example.com'])).toEqual({ subscribed: 1 });
      expect(await add(['a@example.com', 'b@example.com'])).toEqual({ subscribed: 1 });
      expect((await add(['c@example.com', 'nobody'])).errors[0]).toMatch(/^\[1\]: "nobody" is not an email/);
      const { body } = await chronicle.api(`${store}/subscribers`);
      expect(body.map(({ Email }) => Email)).toEqual(['a@example.com', 'b@example.com']);
      const end = async () =>
        (await chronicle.api(`${store}/subscriber/${body[0].ID}`, { method: 'DELETE' })).status;
      expect([await end(), await end()]).toEqual([200, 404]);
    });

    it.each([
      [{ email: 'a@example.com\r\nBcc: b@example.com' }, 400, /^email: .* is not an email address/s],
      [{ type: 'things' }, 400, /^source: is needed with type/],
      [{ source: 'shop', object_id: 'a' }, 400, /^type: is needed with object_id/],
      [{ source: 'shop', type: 'type1', object_id: '' }, 400, /object id must be text/],
      [{ source: 'nowhere' }, 404, /no source "nowhere"/],
      [{ sorce: 'shop' }, 400, /"sorce"/],
    ])('refuse %j', async (fields, status, reason) => {
      const reply = await chronicle.api('/subscriptions', { body: { email: 'a@example.com', ...fields } });
      expect(reply).toMatchObject({ status, body: { errors: [expect.stringMatching(reason)] } });
    });

    it('are limited in number', async () => {
      const type = await chronicle.addType();
      const key = await chronicle.createKey('read');
      await subscribeTo(type, {}, key);
      const body = Array.from({ length: 1000 }, (_, n) => `many${n}@example.com`);
      const reply = await chronicle.api(`/store${type.path}/subscribers`, { key, body });
      expect(reply.body.errors[0]).toContain('limit of 1000 subscriptions');
      expect(await countOf('many0@example.com')).toBe(0);
    });

    it('need a key that may read what they cover', async () => {
      await chronicle.addType({ source: 'own' });
      const limited = await chronicle.createKey('read', 'own');
      const post = (key, fields) =>
        chronicle.api('/subscriptions', { key, body: { email: 'k@example.com', ...fields } });
      expect((await post(await chronicle.createKey('write'))).status).toBe(403);
      expect((await post(limited, { source: 'shop' })).status).toBe(403);
      expect((await post(limited, { source: 'nowhere' })).status).toBe(403);
      expect((await post(limited)).body).toMatchObject({ source: 'own', type: null });
    });
  });

  it('end with the right to read, and what was waiting is not sent', async () => {
    const { keys, users } = chronicle.app;
    const type = await chronicle.addType();
    const elsewhere = (await chronicle.addType({ source: 'elsewhere' })).tracked.sourceId;
    const byKey = async () => {
      const token = await chronicle.createKey('read');
      return { email: await subscribeTo(type, {}, token), key: await keys.authenticate(token) };
    };
    const [revoked, narrowed, writeOnly, kept] = [await byKey(), await byKey(), await byKey(), await byKey()];
    const user = await users.add({ email: 'leaver@example.com', role: 'viewer', password: PASSWORD }, 'test');
    const visitor = new Visitor(chronicle.url);
    await visitor.signIn(user.email, PASSWORD);
    await visitor.get('/-/watching');
    await visitor.post('/-/watching', { watch: 'start' });
    expect(await countOf(user.email)).toBe(1);
    const lapsing = [revoked.email, narrowed.email, writeOnly.email, user.email];

    for (const email of lapsing) smtp.refusals.set(email, 450);
    await type.send(minute(0), { n: 1 });
    await smtp.received(kept.email);
    await keys.revoke(revoked.key, 'test');
    await keys.change(narrowed.key, { ...narrowed.key, sourceId: elsewhere }, 'test');
    await keys.change(narrowed.key, narrowed.key, 'test');
    await keys.change(writeOnly.key, { ...writeOnly.key, scope: 'write' }, 'test');
    await keys.change(kept.key, { ...kept.key, sourceId: type.tracked.sourceId }, 'test');
    await users.remove(user, 'test');
    await users.add({ email: user.email, role: 'viewer' }, 'test');
    await outboxEmptied(chronicle);
    smtp.refusals.clear();

    await type.send(minute(1), { n: 2 });
    await smtp.received(kept.email, 2);
    await outboxEmptied(chronicle);
    expect(lapsing.flatMap((email) => smtp.to(email))).toEqual([]);
    expect(await Promise.all(lapsing.map(countOf))).toEqual([0, 0, 0, 0]);
  });

  it('end by the link in a message: a GET asks, and a POST needs no cookie', async () => {
    const [type, other] = [await chronicle.addType(), await chronicle.addType()];
    const email = await subscribeTo(type);
    await subscribeTo(type, { email, object_id: 'a' });
    await subscribeTo(other, { email });
    await type.send(minute(0), { n: 1 });
    const link = unsubscribeLinkOf(await smtp.received(email));
    const visitor = new Visitor(chronicle.url);

    const question = await visitor.get(link);
    expect(question.text).toContain(`Stop the mail to ${email} about changes to: ${type.fullName} a in`);
    expect(await countOf(email)).toBe(3);

    const body = new FormData();
    body.set('List-Unsubscribe', 'One-Click');
    expect((await fetch(link, { method: 'POST', body, redirect: 'manual' })).status).toBe(200);
    expect(await stored(email).pluck('type_id')).toEqual([other.tracked.id]);
    expect((await visitor.get(link)).text).toContain(`still gets mail about changes to: ${other.fullName}`);

    await visitor.post(link.replace(/\?.*/, ''));
    expect(await countOf(email)).toBe(0);
    await expect
      .poll(() => rowsOf(chronicle, 'recipients').where({ email: Buffer.from(email) }), PATIENCE)
      .toEqual([]);
    for (const token of ['0'.repeat(32), '%F0%9F%A6%8A%00'])
      expect((await visitor.get(`/-/unsubscribe/${token}`)).text).toContain('Not subscribed');
  });

  it("cannot end another address's subscription by a changed link", async () => {
    const type = await chronicle.addType();
    const [mine, theirs] = [await subscribeTo(type), await subscribeTo(type)];
    await type.send(minute(0), { n: 1 });
    const [id] = await stored(theirs).pluck('id');
    await fetch(unsubscribeLinkOf(await smtp.received(mine)).replace(/\d+$/, id), { method: 'POST' });
    expect([await countOf(mine), await countOf(theirs)]).toEqual([1, 1]);
  });

  it('are made and ended by commands, which a running server heeds', async () => {
    const type = await chronicle.addType({ source: 'commands' });
    await type.send(minute(0), { n: 0 });
    const [one, two] = ['one@example.com', 'two@example.com'];
    const made = await chronicle.cli(['subscribe', one, two, '--in', type.fullName, '--object', 'a']);
    expect(made).toMatchObject({ code: 0, stdout: '' });
    expect(made.stderr).toContain(`${two} is subscribed to a in ${type.fullName}.`);
    await type.send(minute(1), { n: 1 });
    await smtp.received(one);
    await smtp.received(two);

    await chronicle.cli(['subscribe', one, '--in', 'commands']);
    const narrowed = await chronicle.cli(['unsubscribe', one, two, '--in', type.fullName]);
    expect(narrowed.stderr).toContain(`${one} still gets this mail, through a subscription to commands.`);
    expect([await countOf(one), await countOf(two)]).toEqual([1, 0]);
  });

  it('refuse a command with a bad address or an object without a type, and make none', async () => {
    const bad = await chronicle.cli(['subscribe', 'fine@example.com', 'not an address']);
    const typeless = await chronicle.cli(['subscribe', 'fine@example.com', '--object', 'a']);
    expect(bad).toMatchObject({ code: 2, stderr: expect.stringContaining('is not an email address') });
    expect(typeless).toMatchObject({ code: 2, stderr: expect.stringContaining('Add --in SOURCE/TYPE') });
    expect(await countOf('fine@example.com')).toBe(0);
  });
});
