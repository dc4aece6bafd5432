import { describe, expect, it } from 'vitest';
import { type Cells, doubtsOf, sheetOf, slotsOf } from './sheets.js';

const LINDE = { anr: '999100101', doctor: 'Dr. Linde' };

/** The lines that are offered, and those that are listed. */
function outcome(...rows: Cells[]) {
  const sheet = sheetOf(...rows.map((row) => ({ ...LINDE, ...row })));
  expect(sheet.problems).toEqual([]);
  const offered = slotsOf(sheet).flatMap(({ offered, line }) => (offered ? line : []));
  return { offered: offered.sort(), listed: doubtsOf(sheet).map((doubt) => parseInt(doubt)) };
}

describe("a calendar's event", () => {
  it.each([
    'Sprechstunde',
    'Videosprechstunde Dr. Linde',
    'Freier Termin (15 Min.)',
    'frei',
    'TSS-Termin',
    'Akutsprechstunde für Kassenpatienten',
    'Terminservice 116117',
    'Available',
    'Sprechstunde Allgemeinmedizin',
    'Impftermin frei',
    'Sprechstunde Frau Dr. Linde - bitte Maske tragen',
  ])('is offered as %j', (Betreff) => expect(outcome({ Betreff })).toEqual({ offered: [2], listed: [] }));

  it.each([
    'Betriebsurlaub',
    'Praxis geschlossen',
    'Teambesprechung',
    'Muster, Erika (Kontrolle)',
    'Termin Frau Muster',
    'Termin privat',
    'Termin bei der KV',
    'Kontrolle',
    'Keine Sprechstunde',
    'Sprechstunde fällt aus',
    'Sprechstunde?',
    'Sprechstunde ❌',
    'Dr. Linde frei',
    'Nachmittag frei',
    'Linde',
    '',
  ])('is listed as %j, and its subject is not quoted', (Betreff) => {
    const rows = [{ Betreff: 'Sprechstunde' }, { Betreff, time: '10:00' }];
    expect(outcome(...rows)).toEqual({ offered: [2], listed: [3] });
    expect(doubtsOf(sheetOf(...rows))).toEqual(['3 Betreff does not plainly name an offer, such as "Sprechstunde"']);
  });

  it.each<Cells>([
    { Betreff: 'Kongress', Ganztägig: 'ja' },
    { Betreff: 'Kongress', Ganztägig: 'ja', date: '2027-01-29', end_date: '2027-02-01' },
    { Betreff: 'Betriebsurlaub', date: '2027-01-29', minutes: '', end_date: '2027-02-01', end_time: '18:00' },
    { Betreff: 'Teambesprechung', time: '08:30', minutes: '60', anr: '', doctor: '' },
  ])('is not offered during %j', (absence) => {
    const offer = { Betreff: 'Sprechstunde' };
    expect(outcome(absence, offer, { ...offer, date: '2027-02-02' })).toEqual({ offered: [4], listed: [2, 3] });
  });

  it.each<Cells>([
    { Betreff: 'Urlaub', Ganztägig: 'ja', anr: '999100201', doctor: 'Dr. Eiche' },
    { Betreff: 'Geburtstag Erika', Ganztägig: 'ja' },
    { Betreff: 'Abgesagt: Teambesprechung', time: '08:30', minutes: '60' },
    { Betreff: 'Urlaub', Ganztägig: 'ja', date: '2027-01-31', end_date: '2027-02-01', end_time: '00:00' },
  ])('is offered despite %j', (other) => {
    expect(outcome(other, { Betreff: 'Sprechstunde' })).toEqual({ offered: [3], listed: [2] });
  });
});

describe('an unknown column', () => {
  it.each([
    ['Bemerkung', '', 'fällt aus'],
    ['Bemerkung', 'Bitte Versichertenkarte mitbringen', 'Bitte nicht buchen'],
    ['Hinweis', 'Bitte Röntgenbilder mitbringen', 'Bitte Befunde mitbringen (Muster)'],
    ['Wer', '', 'Frau Muster'],
    ['Typ', 'Vorsorge', 'Teambesprechung'],
    ['Besuchsgrund', '', 'Kontrolle'],
    ['Kalender', 'Diabetes', 'Abwesenheit'],
    ['Sichtbar', 'ja', 'nein'],
    ['Online buchbar', 'x', ''],
    ['Freie Plätze', '1', '0'],
    ['Typ', 'Sprechstunde', 'Qualitätszirkel'],
    ['Erledigt', 'nein', 'ja'],
    ['Online buchbar', 'ja', 'nein'],
    ['Storniert am', '', '04.01.2027'],
    ['Geburtsdatum', '', '06.05.1975'],
  ])('%s offers %j and lists %j', (header, plain, doubtful) => {
    expect(outcome({ [header]: plain }, { [header]: doubtful, time: '10:00' })).toEqual({ offered: [2], listed: [3] });
  });

  it.each([
    ['Raum', '', '3'],
    ['Raum', '', 'Labor'],
    ['Kalendername', 'Sprechstunde', 'Diabetes'],
    ['Kategorie', 'Vorsorge', 'Kontrolle'],
    ['Hinweis', 'Tram 7 bis Albertplatz', 'Tram 7 bis Albertplatz'],
    ['Raum', 'Blauer Salon', 'Labor'],
    ['Termin-Nr.', 'A-17', 'A-18'],
    ['E-Mail', 'praxis@example.org', ''],
    ['Neupatienten', 'ja', 'nein'],
    ['Öffnungszeiten', 'Mi geschlossen', 'Mi geschlossen'],
    ['Besprechungsplanung', 'Dr. Linde', 'Dr. Linde'],
    ['Status', 'Kasse', 'privat'],
    ['Nachname', 'Linde', 'Linde'],
  ])('%s offers both %j and %j', (header, one, other) => {
    expect(outcome({ [header]: one }, { [header]: other, time: '10:00' })).toEqual({ offered: [2, 3], listed: [] });
  });
});

it.each([
  ['Bemerkung', 'Betriebsurlaub', 'Betriebsurlaub'],
  ['Eintrag', 'Muster', 'Beispiel'],
  ['Kennzeichen', 'ja', 'nein'],
])('%s lists both %j and %j', (header, one, other) => {
  expect(outcome({ [header]: one }, { [header]: other, time: '10:00' })).toEqual({ offered: [], listed: [2, 3] });
});

it('a harmless word is no status beside free slots', () => {
  expect(sheetOf({ Status: 'frei' }, { Status: 'privat', time: '10:00' }).problems).toMatchObject([{ line: 3 }]);
});

it('9.50 is a time, unless the other times look like decimal hours too', () => {
  const at = (...times: string[]) => sheetOf(...times.map((time) => ({ time })));
  expect(slotsOf(at('9.50'))).toMatchObject([{ start: Date.parse('2027-02-01T09:50+01:00') }]);
  expect(at('9.00', '9.50', '10.40').problems).toEqual([]);
  expect(at('9.00', '9.50', '10.00').problems).toEqual([{ line: 3, cause: expect.stringContaining('decimal hours') }]);
});

it('a long stretch is one slot only where a length says so', () => {
  expect(outcome({ minutes: '', end_time: '17:00' })).toEqual({ offered: [], listed: [2] });
  expect(outcome({ minutes: '240', Betreff: 'Sprechstunde' })).toEqual({ offered: [], listed: [2] });
  expect(outcome({ minutes: '240' })).toEqual({ offered: [2], listed: [] });
});

it('a slot a year after the others is listed', () => {
  expect(outcome({}, { date: '2028-02-02' }, { date: '2027-02-03' })).toEqual({ offered: [2, 4], listed: [3] });
});

it("a public holiday in the practice's state gets a note", () => {
  const noted = (date: string, postal_code: string) => sheetOf({ date, postal_code, city: '' }).notes;
  expect(noted('2027-03-26', '01097')).toEqual(['A slot is offered on a public holiday: line 2.']);
  expect(['01097', '80331'].map((code) => noted('2027-11-17', code).length)).toEqual([1, 0]);
  expect(['01097', '80331'].map((code) => noted('2027-01-06', code).length)).toEqual([0, 1]);
});
