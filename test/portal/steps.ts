import { readFileSync } from 'node:fs';
import type { Page } from 'playwright-core';

export const PHONE = { viewport: { width: 320, height: 740 }, isMobile: true, hasTouch: true };

/** Eleven practices side by side, so that the list has a second page and the map a crowd. */
export const SCENARIO = {
  now: '2030-01-07T07:00',
  practices: [
    {
      name: 'Müller & <Söhne> "Mitte"',
      accessibility: ['02'],
      slots: [
        {
          start: '2030-01-07T09:00',
          count: 4,
          days: 12,
          schedule: { name: 'Akutsprechstunde', patientNote: '<b>Zeile 1</b>\nZeile 2', languages: ['en'] },
        },
        { start: '2030-01-09T11:00', count: 2, specialty: '070' },
      ],
    },
    ...Array.from({ length: 10 }, () => ({ slots: [{ start: '2030-01-10T10:00' }] })),
    { postalCode: '20095', slots: [{ start: '2030-01-09T15:00', kind: 'VIDEO', specialty: '030' }] },
  ],
  referrals: [
    { code: 'TSTA-FRFR-2222', specialties: ['010'] },
    { code: 'TSTA-XPXP-2222', specialties: ['010'], status: 'EXPIRED' },
    { code: 'TSTA-AKAK-2222', specialties: ['010'], urgency: 'ACUTE' },
    { code: 'TSTA-PRPR-2222', specialties: ['010'], status: 'CANCELLED', cancelledBy: 'PRACTICE' },
    { code: 'TSTA-HAUT-2222', specialties: ['070'] },
  ],
};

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

/** With a time to come back, the client gives up at once and not after its four seconds of repeats. */
const NO_ANSWER = { status: 502, headers: { 'retry-after': '60' } };

/** The gateway does the requests whose text matches, and the page never hears of them. Returns the way to end that. */
export async function loseAnswers(page: Page, request: RegExp) {
  await page.route('**/graphql', async (route) => {
    const response = await route.fetch();
    await (request.test(route.request().postData()) ? route.fulfill(NO_ANSWER) : route.fulfill({ response }));
  });
  return () => page.unroute('**/graphql');
}

export async function download(page: Page, link: string) {
  const [file] = await Promise.all([page.waitForEvent('download'), page.getByRole('link', { name: link }).click()]);
  return readFileSync(await file.path(), 'utf8');
}
