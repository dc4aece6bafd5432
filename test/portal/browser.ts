import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { chromium as launcher, type BrowserContext, type Page } from 'playwright-core';
import { afterAll, afterEach, beforeAll, expect } from 'vitest';
import { chromium } from '../support/environment.js';

const AXE = readFileSync(createRequire(import.meta.url).resolve('axe-core/axe.min.js'), 'utf8');

/** Chromium for one test file. Every test fails if a page throws, or asks for anything but `origin()` without a code. */
export function useBrowser(origin: () => string) {
  let browser;
  let faults: string[] = [];
  const tabs: Page[] = [];
  // A new context takes Chromium a second, and a new tab has a storage of its own too.
  const contexts = new Map<object | undefined, BrowserContext>();
  beforeAll(async () => (browser = await launcher.launch({ executablePath: chromium, args: ['--disable-gpu'] })));
  afterAll(() => browser.close());
  afterEach(async () => {
    await Promise.all(tabs.splice(0).map((page) => page.close()));
    const found = faults;
    faults = [];
    expect(found).toEqual([]);
  });

  return async function open(path: string, device?: object): Promise<Page> {
    if (!contexts.has(device)) {
      // Far from Berlin, so that a time shown in the browser's own zone would be noticed.
      const context = await browser.newContext({ locale: 'de-DE', timezoneId: 'Asia/Tokyo', ...device });
      contexts.set(device, context);
      // Its window would close with its last tab.
      if (!device) await context.newPage();
    }
    const page = await contexts.get(device).newPage();
    tabs.push(page);
    page.setDefaultTimeout(60_000);
    page.on('pageerror', (error) => faults.push(error.message));
    page.on('console', (message) => /Content Security Policy/.test(message.text()) && faults.push(message.text()));
    page.on('request', (request) => {
      const url = new URL(request.url());
      if (url.origin !== origin() || /\w{4}-\w{4}-\w{4}/.test(url.pathname + url.search)) faults.push(url.href);
    });
    await page.goto(origin() + path);
    return page;
  };
}

export async function expectAccessible(page: Page) {
  if (!(await page.evaluate('"axe" in window'))) await page.evaluate(AXE);
  const { violations, passes } = await page.evaluate(
    'axe.run({ preload: false, resultTypes: ["violations"], rules: { "target-size": { enabled: true } } })',
  );
  expect(violations.map(({ id, nodes }) => [id, nodes.map(({ html }) => html)])).toEqual([]);
  expect(passes.length).toBeGreaterThan(10);
  expect(await page.evaluate('document.documentElement.scrollWidth <= document.documentElement.clientWidth')).toBe(
    true,
  );
}
