import { describe, expect, it, onTestFinished } from 'vitest';
import { passwordLinkIn, useInbox } from '../support/accounts.js';
import { launchBrowser, NO_BROWSER, seriousViolations } from '../support/browser.js';
import { PASSWORD, useChronicle } from '../support/chronicle.js';

describe.skipIf(NO_BROWSER)('accounts in a narrow browser', () => {
  const inbox = useInbox();
  const chronicle = useChronicle('sqlite', inbox.settings);

  it('goes from setup through a key and an invitation to signing in again, on accessible pages', {
    timeout: 180_000,
  }, async () => {
    const browser = await launchBrowser();
    onTestFinished(() => browser.close());
    const page = await browser.newPage({ viewport: { width: 375, height: 700 } });
    const press = (name) => page.getByRole('button', { name, exact: true }).click();
    const check = async (heading) => {
      await page.getByRole('heading', { name: heading, exact: true, level: 1 }).waitFor();
      expect(await seriousViolations(page), heading).toEqual([]);
      expect(await page.evaluate('document.documentElement.scrollWidth'), heading).toBeLessThanOrEqual(375);
    };
    const open = (path, heading) => page.goto(chronicle.url + path).then(() => check(heading));

    await open('/', 'Sign in');
    await page.goto(await chronicle.app.setup.link());
    await check('Create the first admin');
    await page.getByLabel('Email').fill('zoë@example.com');
    await page.getByLabel('Password').fill(PASSWORD);
    await press('Create admin');
    await page.getByText('Your admin account is ready.').waitFor();

    await open('/admin/api-keys', 'API keys');
    await page.getByLabel('Name').fill('Till');
    await press('Create key');
    await check('Copy the key');
    expect(
      await chronicle.app.keys.authenticate(await page.locator('.copyable code').textContent()),
    ).toMatchObject({ name: 'Till' });
    await page.getByRole('link', { name: 'Done' }).click();
    await page.getByRole('link', { name: 'Till', exact: true }).click();
    await check('Till');

    await open('/admin/users', 'Users');
    await page.getByLabel('Email').fill('guest@example.com');
    await press('Invite');
    await page.getByRole('link', { name: 'guest@example.com' }).click();
    await check('guest@example.com');
    await open('/admin/audit', 'Audit log');

    await page.goto(passwordLinkIn(inbox.to('guest@example.com')[0].text));
    await check('Choose your password');
    await page.getByLabel('Password').fill(PASSWORD);
    await press('Save and sign in');
    await page.getByLabel('Account of guest@example.com').click();
    await press('Sign out');
    await page.getByRole('link', { name: 'Forgot your password?' }).click();
    await check('Reset your password');

    await open('/-/password', 'Sign in');
    await page.getByLabel('Email').fill('zoë@example.com');
    await page.getByLabel('Password').fill(PASSWORD);
    await press('Sign in');
    await check('Change password');
  });
});
