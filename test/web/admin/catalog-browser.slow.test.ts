import type { Browser } from 'playwright-core';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { launchBrowser, NO_BROWSER, seriousViolations, signInWithBrowser } from '../../support/browser.js';
import { minute, PASSWORD, useChronicle } from '../../support/chronicle.js';
import { storedFailures } from '../../support/notes.js';

const PAYLOAD = { sku: 'k1', event: 'create', at: minute(0), product: { name: 'Kettle' } };

describe.skipIf(NO_BROWSER)('the catalog pages in a browser', () => {
  const chronicle = useChronicle('sqlite');
  let browser: Browser;
  const open = async (options) => {
    const page = await browser.newPage(options);
    await signInWithBrowser(page, chronicle.url, (await chronicle.user('admin')).email, PASSWORD);
    return page;
  };

  beforeAll(async () => {
    browser = await launchBrowser();
  });
  afterAll(() => browser?.close());

  it('lead a new admin to a first delivery, without JavaScript', async () => {
    const page = await open({ javaScriptEnabled: false });
    const option = (name) => page.locator(`[name="JsonPath.${name}"]`);
    await page.getByRole('link', { name: 'Admin' }).first().click();
    await page.getByRole('link', { name: 'Add a source' }).click();
    await page.locator('[name=name]').fill('shop');
    await page.getByRole('button', { name: 'Add the source' }).click();

    await page.getByRole('radio', { name: 'JsonPath' }).check();
    const paths = { object_id: '$.sku', action: '$.event', change_date: '$.at', data: '$.product' };
    for (const [name, path] of Object.entries(paths)) await option(name).fill(path);
    await page.getByRole('radio', { name: 'DatoCMS' }).check();
    expect(await option('object_id').isVisible()).toBe(false);
    await page.getByRole('radio', { name: 'JsonPath' }).check();
    await page.locator('[name=payload]').fill(JSON.stringify(PAYLOAD));
    await page.getByRole('button', { name: 'Try' }).click();
    await page.getByText('would be accepted').waitFor();

    await page.locator('[name=name]').fill('products');
    await page.keyboard.press('Enter');
    await page.getByText('Added the type shop/products.').waitFor();
    const url = await page.locator('.copyable code').first().textContent();
    expect((await chronicle.request(new URL(url).pathname, { body: PAYLOAD })).status).toBe(201);
  });

  it('have no serious accessibility fault, and fit a narrow screen', async () => {
    const type = await chronicle.addType({ options: { redact: '/pw' } });
    await type.send(minute(0), { name: 'Kettle' });
    await type.post(PAYLOAD);
    await chronicle.request('/webhook/shop/missing', { body: PAYLOAD });
    const [failed, astray] = await storedFailures(chronicle);
    const { id, sourceId } = type.tracked;
    const page = await open({ viewport: { width: 375, height: 700 } });
    for (const path of [
      '',
      'sources',
      `sources/${sourceId}`,
      `sources/${sourceId}/delete`,
      'types',
      `types/${id}?failed=${failed.id}`,
      'failed',
      `failed/${astray.id}`,
    ]) {
      expect((await page.goto(`${chronicle.url}/admin/${path}`)).status(), path).toBe(200);
      expect(await seriousViolations(page), path).toEqual([]);
      expect(await page.evaluate('document.documentElement.scrollWidth'), path).toBe(375);
    }
  });
});
