import { describe, expect, it } from 'vitest';
import { updateUser } from '../../src/access/users/user-table.js';
import {
  addUser,
  isSignedIn,
  passwordLinkIn,
  submitLink,
  useInbox,
  visitorFor,
} from '../support/accounts.js';
import { useChronicle } from '../support/chronicle.js';
import { ENGINES } from '../support/databases.js';
import { Visitor } from '../support/visitor.js';

const password = 'a chosen password';

describe.each(ENGINES)('password links without mail on %s', (engine) => {
  const chronicle = useChronicle(engine);
  const linkFor = async (user) => (await chronicle.app.passwordLinks.issue(user, 'test')).url;
  const statusOf = async (link) => (await new Visitor(chronicle.url).get(link)).status;

  it('shows the admin an invitation that outlasts a look and a bad password, and works once', async () => {
    const admin = await chronicle.signIn();
    const shown = await admin.post('/admin/users', { email: 'guest@example.com', role: 'viewer' });
    expect(shown.text).toContain('for 7 days');
    const link = passwordLinkIn(shown.text);
    expect(await statusOf(link)).toBe(200);
    const guest = new Visitor(chronicle.url);
    expect((await submitLink(guest, link, { password: 'short' })).status).toBe(400);
    await submitLink(guest, link, { password });
    expect(await isSignedIn(guest)).toBe(true);
    expect(await isSignedIn(await visitorFor(chronicle, { email: 'guest@example.com' }, password))).toBe(
      true,
    );
    expect(await statusOf(link)).toBe(404);
  });

  it('leaves the old password and its logins alone until a reset link is used', async () => {
    const user = await addUser(chronicle);
    const admin = await chronicle.signIn();
    const link = passwordLinkIn((await admin.post(`/admin/users/${user.id}/link`)).text);
    const old = await visitorFor(chronicle, user);
    expect(await isSignedIn(old)).toBe(true);
    await submitLink(new Visitor(chronicle.url), link, { password });
    expect(await isSignedIn(old)).toBe(false);
    expect(await isSignedIn(await visitorFor(chronicle, user))).toBe(false);
  });

  it('lets one of several who race use a link', async () => {
    const link = await linkFor(await addUser(chronicle));
    const visitors = [1, 2, 3].map(() => new Visitor(chronicle.url));
    await Promise.all(visitors.map((visitor) => visitor.get(link)));
    const pages = await Promise.all(
      visitors.map((visitor, index) => visitor.post(link, { password: password + index })),
    );
    expect(pages.filter(({ text }) => text.includes('has been used'))).toHaveLength(2);
  });

  it.each([
    [
      'it expires',
      ({ database }, { id }) =>
        database
          .db('chronicle_password_links')
          .where({ user_id: id })
          .update({ expires_at: Date.now() - 1 }),
    ],
    ['another is made', (_app, user) => linkFor(user)],
    ['the password changes', ({ users }, user) => users.setPassword(user, password, 'test')],
    [
      'the user is removed and added again',
      ({ users }, user) => users.remove(user, 'test').then(() => users.add(user, 'test')),
    ],
  ])('ends a link when %s', async (_name, change) => {
    const user = await addUser(chronicle);
    const link = await linkFor(user);
    expect(await statusOf(link)).toBe(200);
    await change(chronicle.app, user);
    const visitor = new Visitor(chronicle.url);
    await visitor.get('/auth/login');
    expect((await submitLink(visitor, link, { password })).text).toContain('has expired or has been used');
  });

  it('sends someone who forgot their password to an admin', async () => {
    expect(await new Visitor(chronicle.url).get('/auth/forgot')).toMatchObject({
      status: 404,
      text: expect.stringContaining('Ask an admin'),
    });
  });
});

describe('password links with mail', () => {
  const inbox = useInbox();
  const chronicle = useChronicle('sqlite', inbox.settings);

  async function forgot(email) {
    const visitor = new Visitor(chronicle.url);
    await visitor.get('/auth/forgot');
    const { status, text } = await visitor.post('/auth/forgot', { email });
    return { status, text: text.replace(email, 'EMAIL') };
  }

  it('mails an invitation, and does not show it', async () => {
    const admin = await chronicle.signIn();
    const page = await admin.post('/admin/users', { email: 'guest@example.com' });
    expect(page.text).toContain('Mailed guest@example.com a link');
    expect(passwordLinkIn(page.html)).toBeUndefined();
    const [mail] = inbox.to('guest@example.com');
    expect(mail.subject).toBe('You are invited to Chronicle');
    const guest = new Visitor(chronicle.url);
    await submitLink(guest, passwordLinkIn(mail.text), { password });
    expect(await isSignedIn(guest)).toBe(true);
  });

  it('shows the link, and the cause, when the mail is refused', async () => {
    const { text } = await (await chronicle.signIn()).post('/admin/users', { email: 'bounce@example.com' });
    expect(text).toMatch(/could not be mailed:.*No such mailbox/);
    expect((await new Visitor(chronicle.url).get(passwordLinkIn(text))).status).toBe(200);
  });

  it('answers "forgot password" alike for everyone, and mails only those who may have one', async () => {
    const user = await addUser(chronicle);
    const googleOnly = await addUser(chronicle, { password: undefined });
    await updateUser(chronicle.app.database.db, googleOnly.id, { googleId: '1' });
    const unreachable = await addUser(chronicle, { email: 'bounce2@example.com' });

    const reply = await forgot('nobody@example.com');
    expect(reply).toEqual({ status: 200, text: expect.stringContaining('If EMAIL has a password here') });
    for (const { email } of [googleOnly, unreachable, user]) expect(await forgot(email)).toEqual(reply);
    await expect.poll(() => inbox.to(user.email), { timeout: 20_000 }).toHaveLength(1);
    expect([...inbox.to('nobody@example.com'), ...inbox.to(googleOnly.email)]).toEqual([]);
    await submitLink(new Visitor(chronicle.url), passwordLinkIn(inbox.to(user.email)[0].text), { password });
    expect(await isSignedIn(await visitorFor(chronicle, user, password))).toBe(true);
  });

  it("limits the mails for one address, and leaves an admin's link working", async () => {
    const user = await addUser(chronicle);
    const { url } = await chronicle.app.passwordLinks.issue(user, 'test');
    const statuses = [];
    for (let count = 0; count < 4; count++) statuses.push((await forgot(user.email)).status);
    expect(statuses).toEqual([200, 200, 200, 429]);
    await expect.poll(() => inbox.to(user.email), { timeout: 20_000 }).toHaveLength(4);
    expect((await new Visitor(chronicle.url).get(url)).status).toBe(200);
  });
});
