import axe from 'axe-core';
import { chromium as launcher, type Page } from 'playwright-core';
import { afterAll, afterEach, beforeAll, expect } from 'vitest';
import { chromium } from '../support/environment.js';

/** Chromium for one test file. Every test fails if a page throws, or asks for anything but `origin()` without a code. */
export function useBrowser(origin: () => string) {
  let browser;
  let faults: string[] = [];
  beforeAll(async () => (browser = await launcher.launch({ executablePath: chromium })));
  afterAll(() => browser.close());
  afterEach(async () => {
    await Promise.all(browser.contexts().map((context) => context.close()));
    const found = faults;
    faults = [];
    expect(found).toEqual([]);
  });

  return async function open(path: string, options: object = {}): Promise<Page> {
    // Far from Berlin, so that a time shown in the browser's own zone would be noticed.
    const context = await browser.newContext({ locale: 'de-DE', timezoneId: 'Asia/Tokyo', ...options });
    const page: Page = await context.newPage();
    page.setDefaultTimeout(60_000);
    page.on('pageerror', (error) => faults.push(error.message));
    page.on('console', (message) => /Content Security Policy/.test(message.text()) && faults.push(message.text()));
    await page.route(
      (url) => url.origin !== origin() || /\w{4}-\w{4}-\w{4}/.test(url.pathname + url.search),
      (route) => faults.push(route.request().url()) && route.abort(),
    );
    await page.goto(origin() + path);
    return page;
  };
}

export async function expectAccessible(page: Page) {
  await page.evaluate(axe.source);
  const { violations, passes } = await page.evaluate(
    'axe.run({ preload: false, rules: { "target-size": { enabled: true } } })',
  );
  expect(violations.map(({ id, nodes }) => [id, nodes.map(({ html }) => html)])).toEqual([]);
  expect(passes.length).toBeGreaterThan(10);
  expect(await page.evaluate('document.documentElement.scrollWidth <= document.documentElement.clientWidth')).toBe(
    true,
  );
}
