import { afterAll, beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { createClient } from '../../src/client/index.js';
import { chromium } from '../support/environment.js';
import { startGateway, type TestGateway } from '../support/gateway.js';
import { expectAccessible, useBrowser } from './browser.js';
import { button, download, fillPatient, firstTime, loseAnswers, PHONE, SCENARIO, search, sees } from './steps.js';

describe.skipIf(!chromium)('the demo portal', () => {
  let gateway: TestGateway;
  let client;
  beforeAll(async () => {
    gateway = await startGateway({}, { scenario: SCENARIO });
    client = createClient({ url: gateway.url });
  });
  beforeEach(() => gateway.sandbox.reset());
  afterAll(() => gateway.close());
  const open = useBrowser(() => gateway.url);
  const codeField = (page) => page.getByRole('textbox', { name: 'Vermittlungscode' });
  const placeField = (page) => page.getByLabel('Postleitzahl oder Ort');

  it('a patient on a phone books, saves, consents and cancels, and Back never shows the booking again', async () => {
    const page = await open('/', PHONE);
    await page.getByLabel('Fachgebiet').fill('hausarzt');
    await page.getByRole('option', { name: 'Allgemeinmedizin' }).waitFor();
    await expectAccessible(page);
    await search(page);
    expect(await page.locator('.practice').first().innerText()).toMatch(
      /Müller & <Söhne> "Mitte".*Akutsprechstunde.*Englisch.*<b>Zeile 1<\/b>\nZeile 2/s,
    );
    await page.locator('.time').nth(4).click();
    await fillPatient(page);
    await page.getByLabel('Vorname').fill('');
    await page.getByLabel('Geburtsdatum').fill('31.02.1980');
    await page.getByLabel('Versichertennummer').fill('A123456781');
    await button(page, 'Verbindlich buchen').click();
    await page.locator('[aria-invalid=true]:focus').waitFor();
    expect((await page.locator('.problem').allInnerTexts()).join()).toMatch(/Vornamen.*im Kalender nicht.*Tippfehler/);
    await expectAccessible(page);
    await fillPatient(page);
    await page.getByLabel('Versichertennummer').fill('');
    await button(page, 'Verbindlich buchen').click();
    await sees(page, 'Ihr Termin ist gebucht');
    const code = await page.locator('.code code').innerText();
    const booking = await client.booking(code);
    expect(await download(page, 'Im Kalender speichern')).toBe(booking.ics);
    const shown = await page.getByRole('region', { name: 'Ihr Termin' }).innerText();
    const facts = ['09:00 – 09:15', 'In der Praxis', 'Lage: 52,5', 'Gebucht am', 'Akutsprechstunde', 'Englisch'];
    for (const fact of [...facts, 'Allgemeinmedizin', 'Stufenlos', '<b>Zeile 1</b>\nZeile 2'])
      expect(shown).toContain(fact);
    await sees(page, 'Wir erinnern Sie');
    await button(page, 'Ja, benachrichtigen').click();
    await sees(page, 'Wir benachrichtigen Sie');

    await page.reload();
    await button(page, 'Termin absagen').click();
    await expectAccessible(page);
    await button(page, 'Ja, absagen').click();
    await sees(page, 'Ihr Termin ist abgesagt');
    expect(await download(page, 'Aus dem Kalender entfernen')).toMatch(
      new RegExp(`METHOD:CANCEL.*UID:${booking.id}`, 's'),
    );
    await page.goBack();
    await sees(page, 'Ihre Suche ist noch da');
    await page.goForward();
    await sees(page, 'Ihr Termin ist abgesagt');
    await page.getByText('Für Entwickler:').click();
    await page.getByText('referral.changed').waitFor();
    await expectAccessible(page);
    await button(page, 'Code auf diesem Gerät vergessen').click();
    await button(page, 'Ja, vergessen').click();
    await expect.poll(() => page.evaluate('sessionStorage.length')).toBe(0);
    expect(page.url()).toBe(`${gateway.url}/`);
  });

  it('the keyboard alone books and cancels a video appointment, in English', async () => {
    const page = await open('/');
    const { keyboard } = page;
    async function tabTo(target) {
      await target.waitFor();
      for (let presses = 0; !(await target.evaluate((element) => element.matches(':focus'))); presses++) {
        expect(presses).toBeLessThan(15);
        await keyboard.press('Tab');
      }
    }
    const press = (name) => tabTo(button(page, name)).then(() => keyboard.press('Enter'));
    await press('English');
    await tabTo(page.getByLabel('In person'));
    await keyboard.press('ArrowRight');
    await tabTo(page.getByLabel('Specialty'));
    await keyboard.press('ArrowDown');
    await page.getByRole('option', { name: 'Urology' }).first().waitFor();
    await keyboard.press('Tab');
    await page.locator('[role=combobox]:focus').fill('Potsdam');
    await page
      .getByRole('option', { name: /Potsdam/ })
      .first()
      .waitFor();
    for (const key of ['ArrowDown', 'Enter', 'Shift+Tab']) await keyboard.press(key);
    await keyboard.type('Ophthalmologist');
    await keyboard.press('Enter');
    await sees(page, 'you do not need to travel');
    expect(await page.locator('.practice').innerText()).not.toContain('km');
    await expectAccessible(page);
    await press(/^15:00, Wednesday/);
    await page.locator('h2:focus').waitFor();
    await tabTo(page.getByLabel('First name'));
    for (const text of ['Testperson', 'Eins', '1.2.1980', '', '', '030 231250']) {
      await keyboard.type(text);
      await keyboard.press('Tab');
    }
    await keyboard.press('Enter');
    await page.locator('h2:focus', { hasText: 'Your appointment is booked' }).waitFor();
    await press('Cancel appointment');
    await press('Yes, cancel');
    await page.locator('h2:focus', { hasText: 'Your appointment is cancelled' }).waitFor();
  });

  it('an unanswered booking survives Back, another time and a reload; the panel moves the clock and cancels', async () => {
    const page = await open('/');
    await search(page);
    await firstTime(page).click();
    await fillPatient(page);
    const hearAgain = await loseAnswers(page, /bookSlot|query Referral/);
    await button(page, 'Verbindlich buchen').click();
    await sees(page, 'Wir wissen nicht, ob es geklappt hat');
    const code = await page.locator('.code code').innerText();
    await expectAccessible(page);
    await page.goBack();
    await page.locator('.time').last().click();
    await sees(page, '09:00 – 09:15');
    await page.reload();
    await sees(page, code);
    await hearAgain();
    await button(page, 'Buchung prüfen').click();
    await sees(page, 'Ihr Termin ist gebucht');
    await sees(page, 'etwa wenn die Praxis absagt');
    expect(await page.getByText('Wir erinnern Sie').count()).toBe(0);

    await page.getByText('Für Entwickler:').click();
    await button(page, 'Absage fällt aus').click();
    await sees(page, '✓');
    await button(page, 'Termin absagen').click();
    await button(page, 'Ja, absagen').click();
    await sees(page, 'Ihr Termin ist nicht abgesagt');
    await button(page, '+1 Tag').click();
    await sees(page, 'liegt in der Vergangenheit');
    expect(await page.getByRole('button', { name: /Termin absagen|benachrichtigen/ }).count()).toBe(0);
    await button(page, 'Praxis sagt ab').click();
    await sees(page, 'Die Praxis hat Ihren Termin abgesagt');
    await page.getByText('Einen anderen Code abrufen').click();
    await codeField(page).fill('tsta prpr 2222');
    await button(page, 'Buchung abrufen').click();
    await sees(page, 'löschen Sie ihn bitte dort');
  });

  it('the form asks what it cannot know, and a slow look-up does not beat a newer search', async () => {
    const page = await open('/');
    await page.context().grantPermissions(['geolocation']);
    await page.context().setGeolocation({ latitude: 52.532_149, longitude: 13.384_612 });
    await search(page, 'Zahnarzt', 'Xyzzy');
    await sees(page, 'Zahnärztliche Termine gibt es hier nicht');
    await sees(page, 'Diesen Ort kennen wir nicht');
    await search(page, 'Hausarzt', 'Neustadt');
    await sees(page, 'mehrere solche Orte');
    await page.getByRole('option', { name: 'Neustadt in Sachsen' }).waitFor();
    await button(page, 'In meiner Nähe').click();
    await expect.poll(() => placeField(page).inputValue()).toBe('10115 Berlin');

    const slow = [];
    await page.route('**/graphql', (route) =>
      route.request().postData().includes('München') ? slow.push(route) : route.continue(),
    );
    await search(page, 'Hausarzt', 'München');
    await expect.poll(() => slow.length).toBeGreaterThan(0);
    await search(page, 'Hausarzt', 'Berlin');
    await firstTime(page).waitFor();
    await Promise.all(slow.map((route) => route.continue().then(() => route.request().response())));
    await button(page, 'Weitere Praxen laden').click();
    await page.locator('.practice:nth-child(11) h4:focus').waitFor();
    expect(await placeField(page).inputValue()).toBe('10115 Berlin');

    await page.locator('.pin').nth(10).waitFor();
    const pins = await page
      .locator('.pin')
      .evaluateAll((all) => all.map((pin) => pin.getBoundingClientRect().toJSON()));
    const overlaps = pins.filter((a) => pins.some((b) => a !== b && Math.hypot(a.x - b.x, a.y - b.y) < 0.9 * a.width));
    expect(overlaps).toEqual([]);
  });

  it('the form, the day picker and the list agree, and an outage is never "nothing free"', async () => {
    const page = await open('/');
    await gateway.sandbox.addFault({ operation: 'slots', kind: 'html' });
    await search(page);
    await sees(page, 'gerade nicht erreichbar');
    expect(await page.getByText('kein Termin frei').count()).toBe(0);
    await button(page, 'Erneut versuchen').click();
    await firstTime(page).waitFor();
    await page.getByText('Weitere Filter').click();
    await page.getByLabel('Stufenlos').check();
    await sees(page, 'Sie haben die Suche geändert');
    expect(await page.locator('.practice').count()).toBe(0);
    await page.getByLabel('Sortierung').selectOption('NEAREST');
    await sees(page, 'Freie Termine in einer Praxis');
    await button(page, 'Weitere Termine dieser Praxis').click();
    await page.locator('.time:focus').waitFor();
    await button(page, 'Tag wählen').click();
    await button(page, 'Woche vor').click();
    await expectAccessible(page);
    await button(page, /Mittwoch.*, ab 09:00/).click();
    await button(page, '09:45 Uhr, Mittwoch, 16. Januar 2030').click();
    await page.goBack();
    await page.locator('.time:focus', { hasText: '09:45' }).waitFor();
    expect(await page.locator('.time').count()).toBe(4);

    await page.getByLabel('Tageszeit').selectOption('16:00-');
    await button(page, 'Termine suchen').click();
    await button(page, 'Ja, benachrichtigen').click();
    const [code] = /\w{4}-\w{4}-\w{4}/.exec(await page.getByText('Ihr Vermittlungscode ist').innerText());
    expect(await client.watch(code)).toMatchObject({ hasSlotAlert: true });
    await expectAccessible(page);
    await button(page, 'Alle Tage und Uhrzeiten').click();
    await sees(page, 'Weitere Filter (1 aktiv)');
    await firstTime(page).click();
    await fillPatient(page);
    await button(page, 'Verbindlich buchen').click();
    await button(page, 'Einwilligung widerrufen').click();
    await sees(page, 'Ihre Einwilligung ist widerrufen');
    expect(await client.watch(code)).toBeNull();
  });

  it("a practice's link searches nothing unasked, and each kind of code gets its own advice", async () => {
    const page = await open('/#code=TSTA-XPXP-2222');
    expect(await codeField(page).inputValue()).toBe('TSTA-XPXP-2222');
    expect([page.url(), (await gateway.sandbox.requests()).totalCalls]).toEqual([`${gateway.url}/`, 0]);
    await search(page);
    await sees(page, 'ist abgelaufen');
    await button(page, 'Suche und Codes auf diesem Gerät löschen').click();
    await sees(page, 'geht es ohne Überweisung');
    expect([await codeField(page).count(), await placeField(page).inputValue()]).toEqual([0, '']);
    await page.goto(`${gateway.url}/#code=TSTA-XPXP-2222`);
    await codeField(page).waitFor();
    await search(page);
    await button(page, 'Ohne Code suchen').click();
    await firstTime(page).waitFor();

    await page.goto(`${gateway.url}/#code=TSTA-AKAK-2222`);
    await expect.poll(() => codeField(page).inputValue()).toBe('TSTA-AKAK-2222');
    await page.getByText('Weitere Filter').click();
    await page.getByLabel('Frühestens am').fill('2030-01-14');
    await button(page, 'Termine suchen').click();
    await sees(page, 'Sie können Termine bis 8. Januar 2030 buchen');
    await sees(page, 'Rufen Sie die 116117 an');
    await button(page, 'Suche und Codes auf diesem Gerät löschen').click();
    await sees(page, 'geht es ohne Überweisung');

    await search(page, 'Hautarzt');
    await sees(page, 'brauchen Sie eine Überweisung');
    await firstTime(page).click();
    await fillPatient(page);
    await codeField(page).fill('TSTA-HAUT-2222');
    await gateway.sandbox.addFault({ operation: 'bookSlot', kind: 'slot-taken' });
    await button(page, 'Verbindlich buchen').click();
    await sees(page, 'gerade vergeben');
    await firstTime(page).click();
    // While a booking is slow its code is shown, and its answer leaves the focus where the patient has taken it.
    const held = [];
    await page.route('**/graphql', (route) => held.push(route), { times: 1 });
    await button(page, 'Verbindlich buchen').click();
    expect(await page.locator('.code code').innerText()).toBe('TSTA-HAUT-2222');
    await button(page, 'English').focus();
    await expect.poll(() => held.length).toBe(1);
    await held[0].continue();
    await sees(page, 'Sollen wir Sie auf dem Laufenden halten');
    expect(await page.evaluate('document.activeElement.id')).toBe('language');
    expect((await client.booking('TSTA-HAUT-2222')).start).toContain('T11:15');
  });
});
