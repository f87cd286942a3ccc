import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { Daemon, freePort, PATH } from '../faults/support/processes.js';
import { Chronicle, minute, PASSWORD } from '../support/chronicle.js';
import { unescapeHtml, Visitor } from '../support/visitor.js';

const hasNginx = spawnSync('nginx', ['-v'], { env: { PATH } }).status === 0;
const manual = readFileSync(new URL('../../docs/operations.md', import.meta.url), 'utf8');
const ODD_ID = 'gid://shop/Product/1 50%';

describe.runIf(hasNginx || process.env.CI)(
  "under a path, behind nginx with the manual's configuration",
  () => {
    const nginx = new Daemon();
    const chronicle = new Chronicle();

    beforeAll(async () => {
      const port = await freePort();
      const base = `http://127.0.0.1:${port}/history`;
      await chronicle.start('sqlite', { 'chronicle.base_url': base, 'chronicle.trust_proxy': 'loopback' });
      const locations = /```nginx\n(.*?)```/s.exec(manual)[1].replace('8001', chronicle.server.port);
      const folders = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
        (name) => `${name}_temp_path ${name};`,
      );
      writeFileSync(
        nginx.path('nginx.conf'),
        `daemon off; master_process off; pid nginx.pid; events {}
       http { access_log off; ${folders.join(' ')} server { listen 127.0.0.1:${port}; ${locations} } }`,
      );
      await nginx.launch('nginx', ['-p', nginx.path(), '-c', 'nginx.conf', '-e', 'stderr'], () =>
        fetch(`${base}/healthz`),
      );
      chronicle.url = base;
      chronicle.items = await chronicle.addType({ name: 'items' });
      await chronicle.items.sendStates([{ name: 'Acme' }, { name: 'Acme Ltd' }], { id: ODD_ID });
      await chronicle.user('admin');
    });
    afterAll(() => Promise.all([nginx.remove(), chronicle.stop()]));

    it('takes webhooks, large ones too, and answers the API', async () => {
      expect(
        (await chronicle.items.send(minute(0), { text: 'x'.repeat(2_000_000) }, { id: 'large' })).status,
      ).toBe(201);
      expect((await chronicle.items.object(ODD_ID)).body).toMatchObject({
        object_id: ODD_ID,
        data: { name: 'Acme Ltd' },
      });
    });

    it('signs a visitor in and returns them to the page that they asked for', async () => {
      const visitor = new Visitor(chronicle.url);
      const wanted = chronicle.items.page(ODD_ID);
      const login = await visitor.get(wanted);
      expect(login.path).toMatch(/^\/history\/auth\/login/);
      const action = unescapeHtml(/<form[^>]* action="([^"]+)"/.exec(login.html)[1]);
      const hidden = [...login.html.matchAll(/type="hidden" name="(\w+)" value="([^"]*)"/g)];
      const fields = Object.fromEntries(hidden.map(([, name, value]) => [name, unescapeHtml(value)]));
      const page = await visitor.post(action, { ...fields, email: 'admin@example.com', password: PASSWORD });
      expect([page.status, page.path]).toEqual([200, new URL(wanted).pathname]);
      expect(page.text).toContain('Acme Ltd');
    });

    it("lets a company's large cookies through", async () => {
      const admin = await chronicle.signIn();
      admin.cookies.set('sso', 'x'.repeat(19_000));
      expect((await admin.get(chronicle.items.page(ODD_ID))).text).toContain('Acme Ltd');
    });

    it('keeps every link, form and asset under the path, and serves each link and asset', async () => {
      const admin = await chronicle.signIn();
      const found = new Set(['/history/', '/history/admin/']);
      const shapes = new Set();
      for (const link of found) {
        // One link of each shape is enough, and filters combine without end.
        const shape = link.replace(/\?(\w+).*/, '?$1');
        if (shapes.has(shape)) continue;
        shapes.add(shape);
        const { status, html, path } = await admin.get(link);
        expect(status, link).toBe(200);
        for (const [, attribute, value] of html.matchAll(/ (href|src|action)="([^"#]+)/g)) {
          const target = new URL(unescapeHtml(value), new URL(path, chronicle.url));
          if (target.origin !== new URL(chronicle.url).origin) continue;
          expect(target.pathname, `${attribute} on ${link}`).toMatch(/^\/history\//);
          const needsKey = /^\/history\/(?:api|webhook)\//.test(target.pathname);
          if (attribute !== 'action' && !needsKey) found.add(target.pathname + target.search);
        }
      }
      expect([...shapes]).toEqual(
        expect.arrayContaining([
          expect.stringMatching(/\.css$/),
          new URL(chronicle.items.page(ODD_ID)).pathname,
        ]),
      );
    });
  },
);
