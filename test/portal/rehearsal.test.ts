import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { chromium } from '../support/environment.js';
import { startGateway, type TestGateway } from '../support/gateway.js';
import { expectAccessible, useBrowser } from './browser.js';
import { button, firstTime, SCENARIO, search, sees } from './steps.js';

describe.skipIf(!chromium)('in front of a service that sends ten slots and takes no dates', () => {
  let folder: string;
  let gateway: TestGateway;
  beforeAll(async () => {
    folder = mkdtempSync(join(tmpdir(), 'termin-portal-'));
    const WIRE_PROFILE = join(folder, 'wire.json');
    const terms = { maxResults: 10, order: 'earliest', presenceDates: false };
    writeFileSync(WIRE_PROFILE, JSON.stringify({ dritte: { search: terms } }));
    gateway = await startGateway({ REHEARSAL: true, WIRE_PROFILE }, { scenario: SCENARIO });
  });
  afterAll(async () => {
    await gateway.close();
    rmSync(folder, { recursive: true });
  });
  const open = useBrowser(() => gateway.url);

  it('the patient learns what is incomplete, and never that nothing is free', async () => {
    const page = await open('/');
    await search(page);
    await sees(page, 'Diese Liste ist nicht vollständig');
    await page.getByText('Weitere Filter').click();
    await page.getByLabel('So', { exact: true }).check();
    await page.getByLabel('Mo', { exact: true }).check();
    await page.getByLabel('Fr', { exact: true }).check();
    await button(page, 'Termine suchen').click();
    await firstTime(page).waitFor();
    await button(page, 'Tag wählen').click();
    await button(page, 'Woche vor').click();
    expect(await button(page, /Donnerstag/).isDisabled()).toBe(true);
    await button(page, /Freitag.*noch nicht durchsucht/).click();
    await sees(page, 'Wir konnten nicht alle Termine durchsuchen');
    expect(await page.getByText('kein Termin frei').count()).toBe(0);
    await expectAccessible(page);
    await button(page, 'Alle Tage und Uhrzeiten').click();
    await firstTime(page).waitFor();
  });

  it("the editor's first example runs in a rehearsal, and the editor knows the schema", async () => {
    const page = await open('/graphql');
    await page.getByLabel('schema').getByText('scalar DateTime').waitFor();
    await button(page, 'Run').click();
    await page.getByLabel('answer').getByText('Müller').first().waitFor();
    await page.getByLabel('query').fill('{ spec');
    await page.keyboard.press('Control+Space');
    await page.getByRole('option', { name: /specialties/ }).waitFor();
  });

  it("a specialty that needs a referral asks for the patient's code, at no cost", async () => {
    await gateway.sandbox.reset();
    const page = await open('/');
    await search(page, 'Hautarzt');
    await sees(page, 'Dafür brauchen Sie einen Vermittlungscode');
    expect((await gateway.sandbox.requests()).billedCalls).toBe(0);
  });
});
