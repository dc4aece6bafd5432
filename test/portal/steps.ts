import type { Page } from 'playwright-core';

export const PHONE = { viewport: { width: 360, height: 740 }, isMobile: true, hasTouch: true };

export const button = (page: Page, name: string | RegExp) => page.getByRole('button', { name }).first();
export const sees = (page: Page, text: string | RegExp) =>
  page.getByText(text).filter({ visible: true }).first().waitFor();
export const firstTime = (page: Page) => button(page, /^\d\d:\d\d Uhr/);

export async function search(page: Page, specialty = 'Hausarzt', place = '10115') {
  await page.getByLabel('Fachgebiet').fill(specialty);
  await page.getByLabel('Postleitzahl oder Ort').fill(place);
  await page.keyboard.press('Enter');
}

export async function fillPatient(page: Page) {
  await page.getByLabel('Vorname').fill('Testperson');
  await page.getByLabel('Nachname').fill('Eins');
  await page.getByLabel('Geburtsdatum').fill('29.02.1980');
  await page.getByLabel('E-Mail-Adresse').fill('test@example.org');
}

/** The gateway does the next request, and the page never hears of it. */
export async function loseNextAnswer(page: Page) {
  await page.route('**/graphql', (route) => route.fetch().then(() => route.abort()), { times: 1 });
}
