import { describe, expect, it, onTestFinished } from 'vitest';
import { addUser, isSignedIn, submitLink } from '../support/accounts.js';
import { Chronicle, PASSWORD } from '../support/chronicle.js';
import { spawnServer } from '../support/cli.js';
import { ENGINES, scratchFolder } from '../support/databases.js';
import { Visitor } from '../support/visitor.js';

async function started(starting) {
  const chronicle = await starting;
  onTestFinished(() => chronicle.stop());
  return chronicle;
}

describe.each(ENGINES)('first-run setup on %s', (engine) => {
  it('needs the token, survives a bad form, and works once', async () => {
    const chronicle = await started(new Chronicle().start(engine));
    const link = await chronicle.app.setup.link();
    const visitor = new Visitor(chronicle.url);
    const welcome = await visitor.get('/');
    expect(welcome.text).toContain('Open the setup link that the server printed');
    expect(welcome.html).not.toContain(new URL(link).searchParams.get('token'));

    const admin = { email: 'First@Example.com', name: 'Zoë', password: PASSWORD };
    for (const token of ['', 'wrong']) {
      expect((await visitor.get(`/auth/setup?token=${token}`)).status).toBe(403);
      expect((await visitor.post('/auth/setup', { ...admin, token })).status).toBe(403);
    }
    const short = await submitLink(visitor, link, { ...admin, password: 'short' });
    expect(short.status).toBe(400);
    expect(short.html).toContain('value="Zoë"');
    expect(await chronicle.app.users.list()).toEqual([]);

    await submitLink(visitor, link, admin);
    expect((await visitor.get('/admin/users')).text).toContain('first@example.com');
    const [user] = await chronicle.app.users.list();
    expect(user.passwordHash).toMatch(/^\$argon2id\$/);
    expect((await new Visitor(chronicle.url).get(link)).text).toContain('setup is over');
    expect(await chronicle.app.setup.link()).toBeUndefined();
  });

  it('has one token on all servers, and makes one admin of those who race', async () => {
    const one = await started(new Chronicle().start(engine));
    const two = await started(one.another());
    const links = await Promise.all([one.app.setup.link(), two.app.setup.link()]);
    expect(new URL(links[0]).search).toBe(new URL(links[1]).search);

    const visitors = [one, two, one, two].map(({ url }) => new Visitor(url));
    await Promise.all(visitors.map((visitor, index) => visitor.get(links[index % 2])));
    await Promise.all(
      visitors.map((visitor, index) =>
        visitor.post(links[index % 2], { email: `admin${index}@example.com`, password: PASSWORD }),
      ),
    );
    expect(await one.app.users.list()).toHaveLength(1);
    expect((await Promise.all(visitors.map(isSignedIn))).filter(Boolean)).toHaveLength(1);
  });

  it('stays open while there are only viewers, and can make one of them the admin', async () => {
    const chronicle = await started(new Chronicle().start(engine));
    const { email, id } = await addUser(chronicle);
    await submitLink(new Visitor(chronicle.url), await chronicle.app.setup.link(), {
      email,
      password: PASSWORD,
    });
    expect(await chronicle.app.users.list()).toMatchObject([{ id, role: 'admin' }]);
  });
});

it('prints a setup link that works when the server starts', async () => {
  const folder = scratchFolder();
  const server = await spawnServer(['serve', '--port', '0'], { cwd: folder.path });
  onTestFinished(() => server.stop().then(folder.remove));
  const printed = () => /first admin at (\S+)\n/.exec(server.output.stdout)?.[1];
  await expect.poll(printed, { timeout: 20_000 }).toBeDefined();
  const visitor = new Visitor(server.url);
  await submitLink(visitor, printed(), { email: 'admin@example.com', password: PASSWORD });
  expect(await isSignedIn(visitor)).toBe(true);
});
