import { describe, expect, it } from 'vitest';
import { launchBrowser, NO_BROWSER, seriousViolations, signInWithBrowser } from '../support/browser.js';
import { minute, PASSWORD, useChronicle } from '../support/chronicle.js';
import { tablesHolding } from '../support/soundness.js';
import { auditOf, watch } from './support.js';

describe('the erasure page', () => {
  const chronicle = useChronicle('sqlite');
  const pathOf = ({ tracked }, id = 'a') =>
    `/admin/erase?${new URLSearchParams({ source: tracked.source, type: tracked.name, id })}`;

  it('says how much goes, and erases it once the id has been typed', async () => {
    const type = await chronicle.addType();
    const id = '"><u>plover/50% ';
    await type.sendStates([{ name: '<b>Plover</b>' }, { name: '<b>Plover</b>', n: 1 }], { id });
    await watch(type, id);
    const admin = await chronicle.signIn();
    const form = await admin.get(pathOf(type, id));
    expect(form.text).toContain('2 versions and 1 subscription');
    expect(form.html).not.toMatch(/<[ub]>/);

    const refused = await admin.post(pathOf(type, id), { extent: 'object', confirm: 'plover' });
    expect([refused.status, refused.text]).toEqual([400, expect.stringContaining('Nothing was erased')]);
    expect(refused.html).toContain('value="plover"');
    expect(await type.versions(id)).toHaveLength(2);

    const done = await admin.post(pathOf(type, id), { extent: 'object', confirm: id.trim() });
    expect([done.path, done.text]).toEqual([type.path, expect.stringContaining('Erased the object')]);
    expect(await tablesHolding(chronicle, 'plover')).toEqual([]);
    expect(await auditOf(type)).toMatchObject([{ actor: 'admin@example.com', action: 'erased object' }]);
    expect((await admin.get(pathOf(type, id))).status).toBe(404);
  });

  it.each([
    [{ extent: 'object', paths: '/pin' }, 'the whole object is chosen'],
    [{ extent: 'paths', paths: ' ' }, 'List the paths'],
    [{ extent: 'paths', paths: 'pin' }, 'not a JSON Pointer'],
    [{ extent: 'paths', paths: '/pim' }, 'No version holds a value at /pim'],
  ])('comes back with the reason for %j', async (fields, reason) => {
    const type = await chronicle.addType();
    await type.send(minute(0), { pin: 1 });
    const admin = await chronicle.signIn();
    const page = await admin.post(pathOf(type), { ...fields, confirm: 'a' });
    expect([page.status, page.text]).toEqual([400, expect.stringContaining(reason)]);
    expect(page.html).toContain(`>${fields.paths}</textarea>`);
    expect((await type.object('a')).body.data).toEqual({ pin: 1 });
  });

  it('is closed to viewers, and to a form without its token', async () => {
    const type = await chronicle.addType();
    await type.send(minute(0), {});
    const [viewer, admin] = [await chronicle.signIn('viewer'), await chronicle.signIn()];
    expect((await viewer.post(pathOf(type), { confirm: 'a' })).status).toBe(403);
    expect((await admin.post(pathOf(type), { confirm: 'a', _csrf: '' })).status).toBe(403);
    expect((await type.object('a')).status).toBe(200);
  });

  it.skipIf(NO_BROWSER)('erases paths in a browser, with no serious accessibility fault', async () => {
    const type = await chronicle.addType();
    await type.send(minute(0), { name: 'Ada Byron', email: 'ada@example.org', phone: '555 0100' });
    const browser = await launchBrowser();
    try {
      const page = await browser.newPage();
      await signInWithBrowser(page, chronicle.url, (await chronicle.user('admin')).email, PASSWORD);
      await page.goto(chronicle.url + pathOf(type));
      expect(await seriousViolations(page)).toEqual([]);
      await page.getByLabel('Only some values').check();
      await page.getByLabel('Paths').fill('/email\n/phone');
      await page.getByLabel('To confirm').fill('a');
      await page.getByRole('button', { name: 'Erase for good' }).click();
      await page.getByText('Erased the values from 1 version').waitFor();
    } finally {
      await browser.close();
    }
    const marker = expect.stringContaining('[redacted:');
    expect((await type.object('a')).body.data).toEqual({ name: 'Ada Byron', email: marker, phone: marker });
  });
});
