import type { Browser } from 'playwright-core';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { launchBrowser, NO_BROWSER, seriousViolations, signInWithBrowser } from '../support/browser.js';
import { PASSWORD } from '../support/chronicle.js';
import { spawnServer } from '../support/cli.js';
import { createDatabase, ENGINES } from '../support/databases.js';

function record(event_type, day, attributes) {
  const entity = { id: 'r1', attributes, meta: { current_version: `v${day}` } };
  return JSON.stringify({ event_type, event_triggered_at: `2026-01-${day}T09:00:00Z`, entity });
}

describe.skipIf(NO_BROWSER)('in a browser', { timeout: 180_000 }, () => {
  let browser: Browser;
  beforeAll(async () => {
    browser = await launchBrowser();
  });
  afterAll(() => browser?.close());

  it.each(ENGINES)(
    'a new admin on %s goes from setup to blame and search, without JavaScript',
    async (engine) => {
      const database = await createDatabase(engine);
      const server = await spawnServer(['serve', '--port', '0'], { env: { DB_CHRONICLE_URL: database.url } });
      onTestFinished(() => server.stop().then(database.drop));
      const page = await browser.newPage({ javaScriptEnabled: false });
      const follow = (name) => page.getByRole('link', { name, exact: true }).first().click();
      const press = (name) => page.getByRole('button', { name, exact: true }).click();
      const texts = (selector) => page.locator(selector).allInnerTexts();

      await expect.poll(() => server.output.stdout).toContain('/auth/setup');
      await page.goto(/http\S+\/auth\/setup\S+/.exec(server.output.stdout)[0]);
      await page.getByLabel('Email').fill('admin@example.com');
      await page.getByLabel('Password').fill(PASSWORD);
      await press('Create admin');

      await follow('Admin');
      await follow('Add a source');
      await page.locator('[name=name]').fill('cms');
      await press('Add the source');
      await page.locator('[name=name]').fill('teas');
      await page.getByRole('radio', { name: 'DatoCMS' }).check();
      await press('Add the type');
      const webhook = await page.locator('.copyable code').first().textContent();
      await follow('API keys');
      await page.getByLabel('Name').fill('cms');
      await press('Create key');
      const key = await page.locator('.copyable code').first().textContent();

      for (const body of [
        record('create', 10, { name: 'Green tea', price: 5 }),
        record('update', 11, { name: 'Green tea', price: 6 }),
        record('publish', 12, { name: 'Jasmine tea', price: 6 }),
      ]) {
        expect(
          (await fetch(webhook, { method: 'POST', body, headers: { authorization: `Bearer ${key}` } }))
            .status,
        ).toBe(201);
      }

      await page.getByRole('searchbox').fill('jasmine');
      await page.keyboard.press('Enter');
      await follow('Jasmine tea');
      expect([await texts('del'), await texts('ins')]).toEqual([['Green'], ['Jasmine']]);
      const [old, fresh] = [
        await page.locator('.old').first().boundingBox(),
        await page.locator('.new').first().boundingBox(),
      ];
      expect([old.y, old.x < fresh.x]).toEqual([fresh.y, true]);

      await follow('Compare');
      await page.getByLabel('From').selectOption('1');
      await press('Compare');
      await page.getByText('2 changes').waitFor();

      await follow('Blame');
      expect(await page.getByRole('row', { name: 'price' }).innerText()).toContain('Version 2');

      await follow('Changes');
      await page.getByLabel('Field').fill('price');
      await page.getByLabel('New value').fill('6');
      await press('Filter');
      await page.getByRole('link', { name: 'Clear' }).waitFor();
      expect(await texts('.entry .when span')).toEqual(['Version 2']);
    },
  );

  it("the demo's pages are accessible and fit the screen, light and dark, and load nothing from elsewhere", async () => {
    const demo = await spawnServer(['demo', '--port', '0'], {
      env: { DB_CHRONICLE_URL: 'postgres://never.invalid/touched' },
    });
    onTestFinished(() => demo.stop());
    await expect.poll(() => demo.output.stdout, { timeout: 60_000 }).toContain('made up');
    const context = await browser.newContext({ permissions: ['clipboard-read', 'clipboard-write'] });
    const page = await context.newPage();
    const origins = new Set();
    page.on('request', (request) => origins.add(new URL(request.url()).origin));
    await signInWithBrowser(
      page,
      demo.url,
      .../Sign in as (\S+) with the password (\S+)/.exec(demo.output.stdout).slice(1),
    );

    const views = [
      '',
      '?version=14',
      '?view=tree',
      '?view=json',
      '?view=blame',
      '?from=1&to=14',
      '?field=/price',
      '?at=never',
    ];
    const paths = [
      '/',
      '/shop',
      '/shop/products',
      '/journal/articles/4810',
      '/-/changes',
      '/-/search?q=blend',
      '/nowhere',
    ];
    for (const path of [...paths, ...views.map((view) => `/shop/products/CF-101${view}`)]) {
      expect((await page.goto(demo.url + path)).status(), path).toBeLessThan(500);
      for (const [width, colorScheme] of [
        [1200, 'light'],
        [375, 'dark'],
      ]) {
        await page.setViewportSize({ width, height: 800 });
        await page.emulateMedia({ colorScheme });
        expect(await seriousViolations(page), `${path} in ${colorScheme}`).toEqual([]);
        expect(await page.evaluate('document.documentElement.scrollWidth'), path).toBeLessThanOrEqual(width);
      }
    }
    expect([...origins]).toEqual([demo.url]);

    await page.goto(`${demo.url}/shop/products/CF-101?version=2`);
    await page.getByTitle('Copy the old value').press('Enter');
    await page.getByText('Copied').waitFor();
    expect(await page.evaluate('navigator.clipboard.readText()')).toBe('draft');
  });
});
