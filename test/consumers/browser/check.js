import assert from 'node:assert/strict';
import { execSync } from 'node:child_process';
import { after, before, test } from 'node:test';
import axe from 'axe-core';
import { chromium } from 'playwright-core';
import { startSite } from './site.js';

let site, browser;
before(async () => {
  site = await startSite();
  browser = await chromium.launch({
    executablePath: process.env.CHROMIUM ?? execSync('command -v chromium').toString().trim(),
  });
});
after(async () => {
  await browser?.close();
  await site?.close();
});

/** Fails if the page throws, breaks its policy, calls a third host, or finds its title or history changed. */
async function visit(path, width, steps) {
  const page = await browser.newPage({ viewport: { width, height: 800 } });
  const faults = [];
  page.on('pageerror', (error) => faults.push(error.message));
  page.on('console', (message) => /Content Security Policy/.test(message.text()) && faults.push(message.text()));
  page.on(
    'request',
    (request) => [site.origin, site.gatewayUrl].includes(new URL(request.url()).origin) || faults.push(request.url()),
  );
  await page.goto(site.origin + path);
  const host = () => page.evaluate('[document.title, location.href, history.length, document.styleSheets.length]');
  const untouched = await host();
  await steps(page, (name) => page.getByRole('button', { name, exact: true }).click());
  assert.deepEqual(await host(), untouched);
  assert.deepEqual(faults, []);
  await page.close();
}

async function assertAccessible(page) {
  await page.evaluate(axe.source);
  const { violations } = await page.evaluate(
    'axe.run({ preload: false, rules: { "target-size": { enabled: true } } })',
  );
  assert.deepEqual(
    violations.map(({ id, nodes }) => [id, nodes[0].html]),
    [],
  );
  assert.ok(await page.evaluate('document.documentElement.scrollWidth <= innerWidth'));
}

test('two lines in a plain page, at 320 px', () =>
  visit('/plain', 320, async (page, press) => {
    await press('Search');
    await page.getByRole('heading', { name: 'Praxis <b>A</b>' }).waitFor();
    await assertAccessible(page);
    await page.locator('.map').scrollIntoViewIfNeeded();
    await page.locator('.pin').waitFor();
    await page.locator('.time').first().click();
    const fields = { 'First name': 'Testperson', 'Last name': 'Eins', birth: '31 January 1980', Phone: '030 231250' };
    for (const [label, value] of Object.entries(fields)) await page.getByLabel(label).fill(value);
    await assertAccessible(page);
    await site.sandbox.addFault({ operation: 'bookSlot', kind: 'drop' });
    await press('Book now');
    await page.getByText('Your appointment is booked').waitFor();
    await page.reload();
    await page.getByText('Your appointment is booked').waitFor();
    await assertAccessible(page);
    assert.equal(await page.getByText('Shall we keep you informed').count(), 0);
    assert.equal((await site.sandbox.requests()).billedCalls, 3);
    await page.locator('termin-finder').evaluate((finder) => (finder.lang = 'de'));
    await page.getByText('Ihr Termin ist gebucht').waitFor();
  }));

test("a React app fills in a member's details, changes a text and hears the events", () =>
  visit('/react', 1100, async (page, press) => {
    await press('Search');
    await page.locator('.pin').waitFor();
    await page.locator('.time').first().click();
    await press('Book as a member');
    const code = await page.locator('.code code').innerText();
    await press('Cancel appointment');
    await press('Yes, cancel');
    await page.getByText('Your appointment is cancelled').waitFor();
    await page.getByText(`termin-booked ${code},termin-cancelled ${code}`).waitFor();
    await assertAccessible(page);
  }));

test("the manual's React component books through the journey", () =>
  visit('/own', 1100, async (page, press) => {
    await press('Search');
    await page.getByRole('button', { name: 'T10:15' }).click();
    await press('Book');
    await page.getByText(': BOOKED').waitFor();
  }));

test('a server can import the element', () => import('termin-gateway/element'));
