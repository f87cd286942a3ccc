import { describe, expect, it, onTestFinished } from 'vitest';
import { watchState } from '../../src/web/pages/watch.js';
import { launchBrowser, NO_BROWSER, seriousViolations, signInWithBrowser } from '../support/browser.js';
import { minute, PASSWORD, useChronicle } from '../support/chronicle.js';
import { subscribeTo, unsubscribeLinkOf, useMail } from './mail-server.js';

describe('the Watch button, without a mail server', () => {
  const chronicle = useChronicle('sqlite', { 'chronicle.base_url': 'http://example.com/history' });

  async function press(visitor, watch, scope, page = '/-/watching') {
    const { fields } = await watchState(chronicle.app, await chronicle.user('viewer'), scope);
    await visitor.get(`${chronicle.url}/-/watching`);
    const body = new URLSearchParams({ _csrf: visitor.token, watch, ...fields });
    return visitor.request(chronicle.url + page, { method: 'POST', body, redirect: 'manual' });
  }

  it('watches and unwatches an object, and returns to the page that it was on', async () => {
    const visitor = await chronicle.signIn('viewer');
    const { tracked: type } = await chronicle.addType();
    const scope = { type, objectId: '"><u>z\n🦊' };
    await chronicle.app.recorder.record(type, [{ objectId: scope.objectId, data: { name: 'Lamp' } }]);
    const stateOf = async (scope) => watchState(chronicle.app, await chronicle.user('viewer'), scope);

    const reply = await press(visitor, 'start', scope, '/shop/type1/a%2Fb?version=2');
    expect(reply.headers.get('location')).toBe('/history/shop/type1/a%2Fb?version=2');
    expect(await stateOf(scope)).toMatchObject({ isWatching: true, canMail: false });
    expect(await stateOf({ type })).toMatchObject({ isWatching: false, isCovered: false });
    const { text, html } = await visitor.get(`${chronicle.url}/-/watching`);
    expect(text).toContain('will be mailed to viewer@example.com, once a mail server is set.');
    expect(text).toContain('Lamp "><u>z 🦊 in shop/type1 object you');
    expect(html).not.toContain('<u>');

    await press(visitor, 'start', { source: await chronicle.app.catalog.source('shop') });
    await press(visitor, 'stop', scope);
    expect(await stateOf(scope)).toMatchObject({ isWatching: false, isCovered: true });
  });

  it("ends none of another user's subscriptions", async () => {
    const [viewer, admin] = [await chronicle.signIn('viewer'), await chronicle.signIn('admin')];
    await press(viewer, 'start', {});
    const [, id] = /name="id" value="(\d+)"/.exec((await viewer.get(`${chronicle.url}/-/watching`)).html);
    await admin.get(`${chronicle.url}/-/watching`);
    const { text } = await admin.post(`${chronicle.url}/-/watching/stop`, { id });
    expect(text).toContain('You are watching nothing yet');
    expect((await viewer.get(`${chronicle.url}/-/watching`)).html).toContain(`name="id" value="${id}"`);
  });
});

describe.skipIf(NO_BROWSER)('in a browser', () => {
  const { smtp, chronicle } = useMail('sqlite');

  it('a user watches, reads the message, unsubscribes and opens the API reference, with no serious fault', async () => {
    const type = await chronicle.addType();
    const { email } = await chronicle.user('viewer');
    const browser = await launchBrowser();
    onTestFinished(() => browser.close());
    const page = await browser.newPage({ viewport: { width: 375, height: 800 } });
    const check = async () => {
      expect(await seriousViolations(page)).toEqual([]);
      expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(375);
    };
    await signInWithBrowser(page, chronicle.url, email, PASSWORD);

    await type.send(minute(0), { name: 'Lamp' });
    await page.goto(type.page('a', '?version=1'));
    await page.getByRole('button', { name: 'Watch', exact: true }).click();
    await page.getByRole('button', { name: 'Unwatch' }).waitFor();
    expect(page.url()).toBe(type.page('a', '?version=1'));
    await page.goto(`${chronicle.url}/-/watching`);
    await page.getByRole('cell', { name: 'you' }).waitFor();
    await check();

    await type.send(minute(1), { name: 'Lamp', url: `https://example.com/${'x'.repeat(200)}` });
    const message = await smtp.received(email);
    await page.goto('about:blank');
    await page.setContent(message.html);
    await check();

    await subscribeTo(type, { email });
    await page.goto(unsubscribeLinkOf(message));
    await check();
    await page.getByRole('button', { name: 'Unsubscribe' }).click();
    await page.getByRole('heading', { name: 'Unsubscribed' }).waitFor();
    await page.goto(`${chronicle.url}/-/watching`);
    await page.getByRole('button', { name: `Unwatch ${type.fullName}` }).click();
    await page.getByText('You are watching nothing yet').waitFor();

    await page.goto(`${chronicle.url}/-/api`);
    const versions = page.locator('#getObjectsSourceTypeIdVersions');
    expect(await versions.innerText()).toMatch(/limit optional\s+integer The most items.*From 1 to 200/);
    await versions.getByRole('link', { name: 'Version', exact: true }).click();
    expect(await page.locator(':target').innerText()).toContain('changed_by');
    await check();
  });
});
