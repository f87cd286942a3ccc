import type { Browser } from 'playwright-core';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { launchBrowser, NO_BROWSER, seriousViolations, signInWithBrowser } from '../../support/browser.js';
import { PASSWORD, useChronicle } from '../../support/chronicle.js';
import { REACHES_LOOPBACK } from '../../sync/stand-in.js';
import { NOTEBOOK, notebookApi, TOKEN } from './reading-sender.js';

describe.skipIf(NO_BROWSER)('connecting a sender in a browser', () => {
  const chronicle = useChronicle('sqlite', REACHES_LOOPBACK);
  let browser: Browser;
  const open = async (options) => {
    const page = await browser.newPage(options);
    await signInWithBrowser(page, chronicle.url, (await chronicle.user('admin')).email, PASSWORD);
    return page;
  };
  const deliver = async (page) => {
    const [url, , authorization] = await page.locator('.copyable code').allTextContents();
    const reply = await chronicle.request(new URL(url).pathname, {
      body: { id: 'b' },
      headers: { authorization },
    });
    expect(reply.status).toBe(201);
    return authorization;
  };

  beforeAll(async () => {
    chronicle.app.plugins.all.push(NOTEBOOK);
    browser = await launchBrowser();
  });
  afterAll(() => browser?.close());

  it('works without JavaScript', async () => {
    const page = await open({ javaScriptEnabled: false });
    await page.getByRole('link', { name: 'Connect a sender' }).click();
    await page.getByRole('link', { name: 'Notebook' }).click();
    await page.getByLabel(/^Name/).fill('plain');
    await page.keyboard.press('Enter');
    await page.getByText('Waiting for the first delivery').waitFor();
    const key = await deliver(page);
    const checkAgain = async () => {
      await page.getByRole('button', { name: 'Check again' }).click();
      return page.locator('main').innerText();
    };
    await expect.poll(checkAgain, { timeout: 20_000 }).toMatch(new RegExp(`${key}.*A delivery arrived`, 's'));
  });

  it('follows the sync and the first delivery by itself, accessibly and on a narrow screen', async () => {
    const api = await notebookApi();
    const page = await open({ viewport: { width: 375, height: 700 } });
    const inspect = async () => {
      expect(await seriousViolations(page), page.url()).toEqual([]);
      expect(await page.evaluate('document.documentElement.scrollWidth'), page.url()).toBe(375);
    };
    await page.goto(`${chronicle.url}/admin/connect`);
    await inspect();
    await page.getByRole('link', { name: 'Notebook' }).click();
    await page.getByLabel(/^Name/).fill('notes');
    await page.getByLabel('API URL').fill(api.url);
    await page.getByLabel('API token').fill(TOKEN);
    await inspect();
    await page.getByRole('button', { name: 'Connect' }).click();
    await page.getByText('The existing content is in').waitFor();
    const key = await deliver(page);
    await page.getByText('A delivery arrived').waitFor();
    expect(await page.getByText(key).isVisible()).toBe(true);
    await inspect();

    await page.goto(
      chronicle.url + (await page.getByRole('link', { name: 'Settings and health' }).getAttribute('href')),
    );
    api.notes = [{ id: 'a', text: 'Coffee' }, { id: 'b' }];
    await page.getByRole('button', { name: 'Sync now' }).click();
    await page.getByText('2 objects read: 1 changed').waitFor();
    await inspect();
  });
});
