import { describe, expect, it, onTestFinished } from 'vitest';
import { signInCleanupJob } from '../../src/access/sign-in/jobs.js';
import { verifyPassword } from '../../src/access/users/passwords.js';
import { updateUser } from '../../src/access/users/user-table.js';
import { addUser, isSignedIn, visitorFor } from '../support/accounts.js';
import { PASSWORD, useChronicle } from '../support/chronicle.js';
import { ENGINES } from '../support/databases.js';
import { unescapeHtml, Visitor } from '../support/visitor.js';

/** Opens a page signed out, sends the form that it leads to, and returns where that redirects. */
async function signInFrom(chronicle, link, fields = {}) {
  const visitor = new Visitor(chronicle.url);
  const { html } = await visitor.get(link);
  const next = unescapeHtml(/name="next" value="(.*?)"/.exec(html)[1]);
  const { email } = await chronicle.user('admin');
  const body = new URLSearchParams({ _csrf: visitor.token, email, password: PASSWORD, next, ...fields });
  const reply = await visitor.request(`${chronicle.url}/auth/login`, {
    method: 'POST',
    body,
    redirect: 'manual',
  });
  return { location: reply.headers.get('location'), cookies: reply.headers.getSetCookie(), visitor };
}

describe.each(ENGINES)('signing in on %s', (engine) => {
  const chronicle = useChronicle(engine);

  it('takes the email in any case, and renews the cookie', async () => {
    const { email } = await addUser(chronicle);
    const visitor = new Visitor(chronicle.url);
    await visitor.get('/auth/login');
    const before = new Map(visitor.cookies);
    await visitor.post('/auth/login', { email: ` ${email.toUpperCase()} `, password: PASSWORD });
    expect(await isSignedIn(visitor)).toBe(true);
    expect((await chronicle.app.users.find({ email })).lastLoginAt).toBeGreaterThan(0);
    visitor.cookies = before;
    expect(await isSignedIn(visitor)).toBe(false);
  });

  it('answers a wrong password and an unknown email alike, and keeps the email', async () => {
    const { email } = await addUser(chronicle);
    const visitor = new Visitor(chronicle.url);
    const wrong = await visitor.signIn(email, 'not the password');
    expect(wrong.status).toBe(401);
    expect(wrong.html).toContain(`value="${email}"`);
    for (const unknown of ['nobody@example.com', '"><u>z\0', 'x'.repeat(5000)]) {
      const page = await visitor.signIn(unknown, PASSWORD);
      expect(page).toMatchObject({ status: 401, text: wrong.text });
      expect(page.html).not.toContain('<u>');
    }
  });

  it('lets nobody in as a user who has no password', async () => {
    const user = await addUser(chronicle, { password: undefined });
    expect(await isSignedIn(await visitorFor(chronicle, user, ''))).toBe(false);
  });

  it('opens a deep link after sign-in', async () => {
    const link = '/shop/products/gid%3A%2F%2Fshop%2F1%2050%25?version=3&q=a%26b';
    expect((await signInFrom(chronicle, link)).location).toBe(link);
  });

  it('ignores a return address on another site', async () => {
    for (const next of [
      'https://other.example/',
      '//other.example',
      '/\\other.example',
      '/\t/other.example',
      '/.//other.example',
      'javascript:alert(1)',
      '/auth/logout',
    ]) {
      const { location, visitor } = await signInFrom(
        chronicle,
        `/auth/login?${new URLSearchParams({ next })}`,
        { next },
      );
      expect(location, next).toBe('/');
      const again = await visitor.request(`/auth/login?${new URLSearchParams({ next })}`, {
        redirect: 'manual',
      });
      expect(again.headers.get('location'), next).toBe('/');
    }
  });

  it('signs out by the form alone, and for good', async () => {
    const visitor = await chronicle.signIn('viewer');
    const cookies = new Map(visitor.cookies);
    await visitor.get('/auth/logout');
    expect((await visitor.post('/auth/logout', { _csrf: 'wrong' })).status).toBe(403);
    expect(await isSignedIn(visitor)).toBe(true);
    expect((await visitor.post('/auth/logout')).text).toContain('You are signed out.');
    visitor.cookies = cookies;
    expect(await isSignedIn(visitor)).toBe(false);
  });

  it('says why a form without its token or its cookie was refused', async () => {
    const { email } = await addUser(chronicle);
    const visitor = new Visitor(chronicle.url);
    await visitor.get('/auth/login');
    const stale = await visitor.post('/auth/login', { email, password: PASSWORD, _csrf: 'old' });
    expect(stale).toMatchObject({ status: 403, text: expect.stringContaining('That page had expired') });
    visitor.cookies.clear();
    const cookieless = await visitor.post('/auth/login', { email, password: PASSWORD });
    expect(cookieless.text).toContain(
      `sent no cookie. Allow cookies, and open Chronicle at ${chronicle.url}/`,
    );
    expect(await isSignedIn(visitor)).toBe(false);
  });

  it('honours a login on every server, until the password changes or the user is removed', async () => {
    const other = await chronicle.another();
    onTestFinished(() => other.stop());
    const user = await addUser(chronicle);
    const visitor = await visitorFor(chronicle, user);
    visitor.url = other.url;
    expect(await isSignedIn(visitor)).toBe(true);
    await chronicle.app.users.setPassword(user, 'another password', 'test');
    expect(await isSignedIn(visitor)).toBe(false);

    await visitor.signIn(user.email, 'another password');
    expect(await isSignedIn(visitor)).toBe(true);
    await chronicle.app.users.remove(user, 'test');
    expect(await isSignedIn(visitor)).toBe(false);
    expect((await visitor.signIn(user.email, 'another password')).status).toBe(401);
  });

  it('ends a login whose row outlasted a change of password', async () => {
    const user = await addUser(chronicle);
    const visitor = await visitorFor(chronicle, user);
    await updateUser(chronicle.app.database.db, user.id, {
      passwordHash: (await addUser(chronicle)).passwordHash,
    });
    expect(await isSignedIn(visitor)).toBe(false);
  });

  it('ends and sweeps away a login that has expired, and no other', async () => {
    const { database } = chronicle.app;
    const user = await addUser(chronicle);
    const [expired, live] = [await visitorFor(chronicle, user), await chronicle.signIn()];
    const logins = () => database.db('chronicle_logins').where({ user_id: user.id });
    await logins().update({ expires_at: Date.now() - 1 });
    expect(await isSignedIn(expired)).toBe(false);
    await signInCleanupJob(database).run();
    expect(await logins()).toEqual([]);
    expect(await isSignedIn(live)).toBe(true);
  });

  // The hashes come from the C library's crypt(3), not from the library that checks them.
  it.each([
    ['shorter than our minimum', 'abc', '$2y$04$abcdefghijklmnopqrstuuCi15uRb1eH7NAlJ/TgeJertyknQpYn2'],
    [
      'with a combining accent',
      'cafe\u0301 noir',
      '$2y$04$ZbcdefghijklmnopqrstuuCGC7i3wpBfeTebfhykh6/0/Xk51T9fy',
    ],
  ])('takes a bcrypt password %s, and rehashes it', async (_name, password, passwordHash) => {
    const { users, database } = chronicle.app;
    const user = await addUser(chronicle, { password: undefined });
    await updateUser(database.db, user.id, { passwordHash });
    expect(await isSignedIn(await visitorFor(chronicle, user, 'wrong'))).toBe(false);
    expect((await users.find(user)).passwordHash).toBe(passwordHash);

    const atOnce = await Promise.all([1, 2].map(() => visitorFor(chronicle, user, password)));
    expect((await users.find(user)).passwordHash).toMatch(/^\$argon2id\$/);
    for (const visitor of [...atOnce, await visitorFor(chronicle, user, password)])
      expect(await isSignedIn(visitor)).toBe(true);
  });

  it("changes one's own password, which ends the other logins", async () => {
    const user = await addUser(chronicle);
    const [here, elsewhere] = [await visitorFor(chronicle, user), await visitorFor(chronicle, user)];
    await here.get('/-/password');
    expect((await here.post('/-/password', { current: 'wrong', password: 'a new password' })).text).toContain(
      'current password is wrong',
    );
    expect((await here.post('/-/password', { current: PASSWORD, password: '🦊🦊🦊🦊' })).text).toContain(
      'from 8 to 1024',
    );
    expect(await isSignedIn(elsewhere)).toBe(true);

    expect(
      (await here.post('/-/password', { current: PASSWORD, password: 'a new password' })).text,
    ).toContain('Your password is changed');
    expect([await isSignedIn(here), await isSignedIn(elsewhere)]).toEqual([true, false]);
    expect(await isSignedIn(await visitorFor(chronicle, user))).toBe(false);
    expect(await isSignedIn(await visitorFor(chronicle, user, 'a new password'))).toBe(true);
  });
});

describe('under a path, behind a proxy that ends TLS and is not trusted', () => {
  const chronicle = useChronicle('sqlite', { 'chronicle.base_url': 'https://tools.example/history' });

  it('sets secure cookies for that path alone, and returns to a deep link', async () => {
    const { location, cookies, visitor } = await signInFrom(chronicle, '/history/admin/users?x=1');
    expect(location).toBe('/history/admin/users?x=1');
    expect(cookies).toHaveLength(2);
    for (const cookie of cookies)
      expect(cookie.split('; ')).toEqual(
        expect.arrayContaining(['Path=/history', 'HttpOnly', 'Secure', 'SameSite=Lax']),
      );
    expect(await isSignedIn(visitor)).toBe(true);
  });

  it('returns to a deep link when the proxy strips the path', async () => {
    expect((await signInFrom(chronicle, '/admin/users')).location).toBe('/history/admin/users');
  });

  it.each(['/wiki', '/history-old/', '/history/../wiki', '/history/%2e%2e/wiki'])(
    'ignores %s, outside the path',
    async (next) => {
      expect((await signInFrom(chronicle, '/history/', { next })).location).toBe('/history/');
    },
  );
});

describe('behind a trusted proxy, without a base URL', () => {
  const chronicle = useChronicle('sqlite', { 'chronicle.trust_proxy': 'on' });

  it.each([
    ['https', true],
    ['http', false],
  ])('sets a cookie for %s with Secure %s', async (scheme, isSecure) => {
    const { headers } = await new Visitor(chronicle.url).request('/auth/login', {
      headers: { 'x-forwarded-proto': scheme },
    });
    expect(headers.get('set-cookie').includes('; Secure')).toBe(isSecure);
  });
});

it('refuses the passwords of a burst that it has no room for, and recovers', async () => {
  const results = await Promise.allSettled(Array.from({ length: 60 }, () => verifyPassword(null, 'guess')));
  expect(results.flatMap(({ reason }) => reason?.status ?? [])).toEqual(Array(8).fill(503));
  expect(await verifyPassword(null, 'guess')).toBe(false);
});
