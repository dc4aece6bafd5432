import { readFileSync } from 'node:fs';
import request from 'supertest';
import { afterAll, beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { createAccess } from '../support/access.js';
import { chromium } from '../support/environment.js';
import { graphql, startGateway, type TestGateway } from '../support/gateway.js';
import { testClock } from '../support/inventory.js';
import { expectAccessible, useBrowser } from './browser.js';
import { button, fillPatient, firstTime, loseNextAnswer, PHONE, search, sees } from './steps.js';

describe.skipIf(!chromium)('in a browser', () => {
  let gateway: TestGateway;
  beforeAll(async () => (gateway = await startGateway({ DEMO_PRACTICES: 60 }, { clock: testClock() })));
  beforeEach(() => gateway.sandbox.reset());
  afterAll(() => gateway.close());
  const open = useBrowser(() => gateway.url);

  const statusOf = async (code) =>
    (await graphql(gateway, `{ referral(referralCode: "${code}") { status } }`)).body.data.referral.status;

  it('a patient on a phone finds, books, saves, looks up and cancels an appointment', async () => {
    const page = await open('/', PHONE);
    await sees(page, 'Alle Praxen und Termine sind erfunden');
    await expectAccessible(page);
    await page.getByLabel('Fachgebiet').fill('hausarzt');
    await page.getByRole('option', { name: 'Allgemeinmedizin' }).click();
    await page.getByLabel('Postleitzahl oder Ort').fill('1011');
    await page.getByRole('option', { name: '10115 Berlin' }).waitFor();
    await expectAccessible(page);
    await page.getByRole('option', { name: '10115 Berlin' }).click();
    await button(page, 'Termine suchen').click();
    await page.getByRole('img', { name: 'Lage der Praxen um Berlin' }).waitFor();
    await page.getByText('Für Entwickler').click();
    await sees(page, '"urgency": "URGENT"');
    await sees(page, 'SAND-BXFR-2222');
    await expectAccessible(page);

    const time = await firstTime(page).innerText();
    await firstTime(page).click();
    await fillPatient(page);
    await page.getByLabel('Versichertennummer').fill('123');
    await button(page, 'Verbindlich buchen').click();
    await sees(page, 'einem Buchstaben und neun Ziffern');
    await page.locator('[aria-invalid=true]:focus').waitFor();
    await expectAccessible(page);
    await page.getByLabel('Versichertennummer').fill('');
    await button(page, 'Verbindlich buchen').click();
    const code = await page.getByRole('region', { name: 'Ihr Vermittlungscode' }).locator('code').innerText();
    await expectAccessible(page);
    const { booking } = (await graphql(gateway, `{ booking(referralCode: "${code}") { start ics } }`)).body.data;
    expect(booking.start).toContain(`T${time}`);
    const [download] = await Promise.all([
      page.waitForEvent('download'),
      page.getByText('Im Kalender speichern').click(),
    ]);
    expect(readFileSync(await download.path(), 'utf8')).toBe(booking.ics);

    await page.reload();
    await button(page, 'Meine Buchung').click();
    await page.getByRole('textbox', { name: 'Vermittlungscode' }).fill(code.toLowerCase());
    await button(page, 'Buchung abrufen').click();
    await button(page, 'Termin absagen').click();
    await expectAccessible(page);
    expect(await statusOf(code)).toBe('BOOKED');
    await button(page, 'Ja, absagen').click();
    await sees(page, 'Ihr Termin ist abgesagt');
    expect(await statusOf(code)).toBe('CANCELLED');
    expect(page.url()).toBe(`${gateway.url}/`);
  });

  it('the keyboard alone books a video appointment', async () => {
    const page = await open('/');
    const { keyboard } = page;
    async function tabTo(target) {
      await target.waitFor();
      for (let presses = 0; !(await target.evaluate((element) => element === document.activeElement)); presses++) {
        expect(presses).toBeLessThan(30);
        await keyboard.press('Tab');
      }
    }
    await tabTo(page.getByLabel('In der Praxis'));
    await keyboard.press('ArrowRight');
    await tabTo(page.getByLabel('Fachgebiet'));
    await keyboard.type('Augenarzt');
    await tabTo(page.getByLabel('Postleitzahl oder Ort'));
    await keyboard.type('Potsdam');
    await page
      .getByRole('option', { name: /Potsdam/ })
      .first()
      .waitFor();
    for (const key of ['ArrowDown', 'Enter', 'Enter']) await keyboard.press(key);
    await tabTo(firstTime(page));
    await keyboard.press('Enter');
    await page.locator('h1:focus').waitFor();
    await tabTo(page.getByLabel('Vorname'));
    for (const text of ['Testperson', 'Eins', '1.2.1980', '', '', '030 231250']) {
      await keyboard.type(text);
      await keyboard.press('Tab');
    }
    await keyboard.press('Enter');
    await sees(page, 'Ihr Termin ist gebucht');
    await sees(page, 'Videosprechstunde');
    await button(page, 'Meine Buchung').press('Enter');
    await button(page, 'Termin absagen').waitFor();
  });

  it('loading, an outage and nothing found each say what to do', async () => {
    const page = await open('/');
    await search(page, 'Hausarzt', 'Xyzzy');
    await sees(page, 'Diesen Ort kennen wir nicht');
    await gateway.sandbox.addFault({ operation: 'slots', kind: 'html' });
    const loading = sees(page, 'Bitte warten Sie einen Moment');
    await page.route('**/graphql', async (route) => {
      if (route.request().postData().includes('query Slots')) await loading;
      await route.continue();
    });
    await search(page);
    await loading;
    await sees(page, 'gerade nicht erreichbar');
    expect(await page.getByText('kein Termin frei').count()).toBe(0);
    await expectAccessible(page);
    await button(page, 'Erneut versuchen').click();
    await firstTime(page).waitFor();

    await page.getByText('Weitere Filter').click();
    await page.getByLabel('Frühestens am').fill('2028-01-01');
    await button(page, 'Termine suchen').click();
    await sees(page, 'kein Termin frei');
    await expectAccessible(page);
    await button(page, 'Filter entfernen').click();
    await firstTime(page).waitFor();
    expect(await page.getByLabel('Frühestens am').inputValue()).toBe('');
  });

  it('a slot just taken leads back to fresh results, and a lost answer books once', async () => {
    const page = await open('/');
    await search(page);
    const taken = await firstTime(page).getAttribute('aria-label');
    await firstTime(page).click();
    await fillPatient(page);
    await gateway.sandbox.addFault({ operation: 'bookSlot', kind: 'slot-taken' });
    await button(page, 'Verbindlich buchen').click();
    await sees(page, 'gerade vergeben');
    expect(await firstTime(page).getAttribute('aria-label')).not.toBe(taken);
    await expectAccessible(page);

    await firstTime(page).click();
    await loseNextAnswer(page);
    await button(page, 'Verbindlich buchen').click();
    await sees(page, 'Wir wissen nicht, ob die Buchung angekommen ist');
    await button(page, 'Verbindlich buchen').click();
    await sees(page, 'Ihr Termin ist gebucht');
    const { requests } = await gateway.sandbox.requests();
    expect(requests.filter(({ operation }) => operation === 'vermittlungscode_anfordern')).toHaveLength(1);
  });

  it('a patient who leaves after a lost answer is led to the booking, and can follow up a lost cancellation', async () => {
    const page = await open('/');
    await search(page, 'Augenarzt');
    await firstTime(page).click();
    await fillPatient(page);
    await page.route('**/graphql', async (route) => {
      const response = await route.fetch();
      await (route.request().postData().includes('bookSlot') ? route.abort() : route.fulfill({ response }));
    });
    await button(page, 'Verbindlich buchen').click();
    await sees(page, 'Wir wissen nicht, ob die Buchung');
    await page.unrouteAll({ behavior: 'wait' });
    await page.goBack();
    await sees(page, 'Vielleicht haben Sie schon einen Termin');
    await expectAccessible(page);

    await page.getByRole('button', { name: /Uhr, / }).last().click();
    await button(page, 'Verbindlich buchen').click();
    await sees(page, 'Sie haben schon einen Termin');
    await button(page, 'Buchung prüfen').click();
    await button(page, 'Termin absagen').click();
    await loseNextAnswer(page);
    await button(page, 'Ja, absagen').click();
    await sees(page, 'Wir wissen nicht, ob die Absage');
    await button(page, 'Buchung abrufen').click();
    await sees(page, 'Ihr Termin ist abgesagt');
    await button(page, 'Termin finden').click();
    await firstTime(page).waitFor();
    expect(await page.getByText('Vielleicht haben Sie').count()).toBe(0);
  });

  it('the back button returns to the chosen time, with the query behind the list', async () => {
    const page = await open('/', PHONE);
    await search(page);
    await page.getByText('Für Entwickler').click();
    await page.getByRole('button', { name: /Uhr, / }).last().click();
    await page.waitForFunction('document.title.startsWith("Termin buchen")');
    await page.getByRole('button', { name: 'SAND-BXBK-2222' }).click();
    await sees(page, 'query Booking');
    await page.goBack();
    await page.goBack();
    await page.locator('.practice:last-child .time:focus').waitFor();
    await sees(page, 'query Slots');
  });

  it('by distance, a busy practice next door does not crowd out the others', async () => {
    const page = await open('/');
    await search(page);
    await page.getByLabel('Sortierung').selectOption('NEAREST');
    await sees(page, /^\d{3} freie Termine in \d+ Praxen/);
    expect(await page.locator('h3').first().innerText()).toBe('Demo-Praxis Berlin-Mitte');
  });

  it('a specialty that needs a referral says so, and asks for the code', async () => {
    const { code } = await gateway.sandbox.createReferral({ specialties: ['070'] });
    const page = await open('/');
    await search(page, 'Hautarzt');
    await sees(page, /brauchen Sie eine Überweisung/);
    await firstTime(page).click();
    await fillPatient(page);
    await page.getByRole('textbox', { name: 'Vermittlungscode' }).fill(code);
    await button(page, 'Verbindlich buchen').click();
    await sees(page, 'Ihr Termin ist gebucht');
    expect(await statusOf(code)).toBe('BOOKED');
  });

  it("a practice's link fills in the code, leaves the address bar and searches nothing unasked", async () => {
    const page = await open('/#code=SAND-BXXP-2222');
    expect(await page.getByRole('textbox', { name: 'Vermittlungscode' }).inputValue()).toBe('SAND-BXXP-2222');
    expect(page.url()).toBe(`${gateway.url}/`);
    expect((await gateway.sandbox.requests()).totalCalls).toBe(0);
    await search(page, '');
    await sees(page, 'abgelaufen');

    await page.goto(`${gateway.url}/#code=SAND-BXFR-2222`);
    await page.waitForFunction('[...document.querySelectorAll("input")].some(({ value }) => /BXFR/.test(value))');
    expect(page.url()).toBe(`${gateway.url}/`);
  });

  it("a practice's name and note stay text", async () => {
    const name = 'Müller & <Söhne> "Mitte"';
    const page = await open('/');
    await page.route('**/graphql', async (route) => {
      const json = await (await route.fetch()).json();
      for (const slot of json.data.slots?.nodes ?? []) {
        slot.practice.name = name;
        slot.schedule.patientNote = '<b>Zeile 1</b>\nZeile 2';
      }
      await route.fulfill({ json });
    });
    await search(page);
    expect(await page.locator('h3').first().innerText()).toBe(name);
    await firstTime(page).click();
    expect(await page.getByRole('region', { name: 'Ihr Termin' }).innerText()).toContain('<b>Zeile 1</b>\nZeile 2');
  });

  it('the query editor runs its example and knows the schema', async () => {
    const page = await open('/graphql');
    await page.getByLabel('schema').getByText('scalar DateTime').waitFor();
    await button(page, 'Run').click();
    await page.getByLabel('answer').getByText('Demo-Praxis').first().waitFor();
    await page.getByLabel('query').fill('{ spec');
    await page.keyboard.press('Control+Space');
    await page.getByRole('option', { name: /specialties/ }).waitFor();
  });
});

it('outside the sandbox there is the editor but no portal', async () => {
  const access = createAccess();
  const gateway = await startGateway({ MODE: 'inventory', ...access.settings });
  const get = async (path) => (await request(gateway.url).get(path).accept('text/html')).status;
  const statuses = await Promise.all(['/', '/assets/portal.js', '/assets/map.json', '/graphql'].map(get));
  await gateway.close();
  access.remove();
  expect(statuses).toEqual([404, 404, 404, 200]);
});
