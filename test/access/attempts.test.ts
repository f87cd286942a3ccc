import { afterAll, beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { addUser, isSignedIn, visitorFor } from '../support/accounts.js';
import { type Chronicle, PASSWORD, useChronicle } from '../support/chronicle.js';
import { ENGINES } from '../support/databases.js';
import { Visitor } from '../support/visitor.js';

/** Sends the sign-in form as a proxy on loopback would pass it on from `address`. */
async function attempt(server, address, email, password, visitor = new Visitor(server.url)) {
  await visitor.get('/auth/login');
  return visitor.request('/auth/login', {
    method: 'POST',
    redirect: 'manual',
    headers: { 'x-forwarded-for': address },
    body: new URLSearchParams({ _csrf: visitor.token, email, password }),
  });
}

async function statusesOf(count, send) {
  const replies = await Promise.all(Array.from({ length: count }, (_, index) => send(index)));
  const counts = {};
  for (const { status } of replies) counts[status] = (counts[status] ?? 0) + 1;
  return counts;
}

describe.each(ENGINES)('the limit on password attempts on %s', (engine) => {
  const one = useChronicle(engine, { 'chronicle.trust_proxy': 'on' });
  const attempts = () => one.app.database.db('chronicle_attempts');
  let two: Chronicle;
  beforeAll(async () => {
    two = await one.another();
  });
  afterAll(() => two.stop());
  beforeEach(() => attempts().delete());

  it('holds across servers and for attempts sent at once, and ends by itself', async () => {
    const { email } = await addUser(one);
    expect(
      await statusesOf(14, (index) => attempt(index % 2 ? one : two, '192.0.2.1', email, 'wrong')),
    ).toEqual({ 401: 10, 429: 4 });
    const refused = await attempt(two, '192.0.2.1:4711', email.toUpperCase(), PASSWORD);
    expect(refused.status).toBe(429);
    expect(refused.text).toMatch(/Too many wrong passwords. Try again in 1\d minutes./);
    expect(Number(refused.headers.get('retry-after'))).toBeGreaterThan(600);
    expect((await attempt(one, '192.0.2.2', email, PASSWORD)).status).toBe(303);

    await attempts().update({ resets_at: Date.now() - 1 });
    expect((await attempt(one, '192.0.2.1', email, PASSWORD)).status).toBe(303);
  });

  it('treats an unknown email like a known one, and an IPv6 network as one address', async () => {
    expect(
      await statusesOf(11, (index) => attempt(one, `2001:db8::${index + 1}`, 'nobody@example.com', 'wrong')),
    ).toEqual({ 401: 10, 429: 1 });
  });

  it('does not count right passwords', async () => {
    const { email } = await addUser(one);
    for (let count = 0; count < 12; count++)
      expect((await attempt(one, '192.0.2.1', email, PASSWORD)).status).toBe(303);
  });

  it("guards an account from many addresses, yet admits its owner's browser, and a new password", async () => {
    const user = await addUser(one);
    const browser = await visitorFor(one, user);
    await browser.post('/auth/logout');
    const stranger = await visitorFor(one, await addUser(one));
    await stranger.post('/auth/logout');

    expect(await statusesOf(32, (index) => attempt(one, `192.0.2.${index}`, user.email, 'wrong'))).toEqual({
      401: 30,
      429: 2,
    });
    expect((await attempt(one, '192.0.2.99', user.email, PASSWORD, stranger)).status).toBe(429);
    expect((await attempt(one, '192.0.2.99', user.email, PASSWORD, browser)).status).toBe(303);
    await one.app.users.setPassword(user, 'a new password', 'test');
    expect((await attempt(one, '192.0.2.99', user.email, 'a new password')).status).toBe(303);
  });

  it('limits one address that tries many accounts', async () => {
    expect(
      await statusesOf(52, (index) => attempt(one, '192.0.2.1', `guess${index}@example.com`, 'wrong')),
    ).toEqual({ 401: 50, 429: 2 });
  });

  it('limits guesses at the current password too', async () => {
    const visitor = await visitorFor(one, await addUser(one));
    expect(
      await statusesOf(11, () =>
        visitor.post('/-/password', { current: 'wrong', password: 'a new password' }),
      ),
    ).toEqual({ 401: 10, 429: 1 });
    expect(await isSignedIn(visitor)).toBe(true);
  });
});

describe('the limit on password attempts with no trusted proxy', () => {
  const chronicle = useChronicle('sqlite');

  it('does not believe the address that a client claims', async () => {
    expect(
      await statusesOf(11, (index) => attempt(chronicle, `192.0.2.${index}`, 'a@example.com', 'wrong')),
    ).toEqual({ 401: 10, 429: 1 });
  });
});
