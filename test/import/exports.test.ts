import { describe, expect, it } from 'vitest';
import { formatInstant } from '../../src/domain/berlin-time.js';
import { type Cells, read, sheetOf, slotsOf } from './sheets.js';

/** A file with the practice's own columns, and then these. */
const fileOf = (header: string, ...rows: string[]) =>
  read(
    [`BSNR;Praxis;PLZ;Fachgebiet;Art;${header}`, ...rows.map((row) => `999100001;Test;01097;010;vor Ort;${row}`)].join(
      '\n',
    ),
  );
const practiceOf = (sheet) => [...sheet.practices.values()][0];
const offered = (...rows: Cells[]) => slotsOf(sheetOf(...rows)).map((slot) => slot.offered);

describe('start and end', () => {
  it.each([
    ['Beginnt am;Beginnt um;Endet um', '1.2.2027;13:00:00;13:20:00'],
    ['Beginnt am;Beginnt um;Endet am;Endet um', '1.2.2027;13:00:00;1.2.2027;13:20:00'],
    ['Start Date;Start Time;End Date;End Time', '2027-02-01;1:00:00 PM;2027-02-01;1:20:00 PM'],
    ['Datum;Beginn;Ende', '01.02.27;13.00;13.20 Uhr'],
    ['Tag;Datum;von;bis;Dauer', 'Montag;Montag, 1. Februar 2027;13 Uhr;13:20;20 min'],
    ['Tag;Beginn;Ende', 'Montag;01.02.2027 13:00;01.02.2027 13:20'],
    ['Start;End', '2027-02-01T13:00:00;2027-02-01T13:20:00'],
    ['Start;End', '2027-02-01T12:00:00.000Z;2027-02-01 13:20:00+01'],
    ['DTSTART;DTEND', '20270201T120000Z;20270201T132000'],
    ['Start;duration', 'Feb 1, 2027 1:00\u202fPM;0:20'],
    ['Datum;Dauer', 'Mo., 01.02.2027, 13:00 Uhr;00:20:00'],
    ['Datum;Uhrzeit', '01-Feb-27;13:00 – 13:20 Uhr'],
    ['Datum;Uhrzeit;Ende', '01.02.2027 00:00:00;30.12.1899 13:00:00;30.12.1899 13:20:00'],
  ])('are read from %s: %s', (header, row) => {
    const sheet = fileOf(header, row);
    expect(sheet.problems).toEqual([]);
    expect(slotsOf(sheet).map(({ start, end }) => [start, end].map(formatInstant))).toEqual([
      ['2027-02-01T13:00:00+01:00', '2027-02-01T13:20:00+01:00'],
    ]);
  });

  it('reads slashes in the order that another row settles', () => {
    const firstDay = (other: string) =>
      formatInstant(slotsOf(fileOf('Start;Dauer', '2/1/2027 9:00;15', `${other} 9:00;15`))[0].start).slice(0, 10);
    expect([firstDay('2/13/2027'), firstDay('13/2/2027')]).toEqual(['2027-02-01', '2027-01-02']);
  });

  it.each(['24:00', '00:00'])('lets a slot end at %s', (end) => {
    expect(slotsOf(fileOf('Datum;Beginn;Ende', `1.2.2027;23:30;${end}`))[0].end).toBe(Date.parse('2027-02-01T23:00Z'));
  });

  it.each([
    ['Datum;Beginn;Ende', '31.12.2027;23:45;00:15'],
    ['Datum;Uhrzeit', '31.12.2027;23:45-0:15'],
  ])('lets a slot run across midnight: %s', (header, row) => {
    expect(formatInstant(slotsOf(fileOf(header, row))[0].end)).toBe('2028-01-01T00:15:00+01:00');
  });

  it.each([
    ['Datum;Beginn;Ende', '1.2.2027;13:00;12:00', 'Ende: A slot ends after it starts'],
    ['Datum;Beginn;Ende', '1.2.2027;13:00;', 'neither a length nor an end'],
    ['Datum;Beginn;Ende;Dauer', '1.2.2027;13:00;13:20;15', 'Dauer: It says 15'],
    ['Beginn;Ende', '1.2.2027 13:00;3.2.2027 13:00', '24 hours at most'],
    ['Datum;Beginn;Dauer', '1.2.2027;2.2.2027 13:00;15', 'contradicts Datum'],
    ['Datum;Beginn;Ende', ';;1.2.2027 13:00', 'an end but no start'],
    ['Datum;Uhrzeit;Dauer', '46419;13:00;15', 'Format the column as a date'],
    ['Datum;Uhrzeit;Dauer;Zeitzone', '1.2.2027;13:00;15;UTC', "is not Germany's"],
    ['Datum;Uhrzeit;Dauer;Ort', '1.2.2027;13:00;15;#NV', 'shows the error #NV'],
  ])('refuses %s: %s', (header, row, cause) => {
    expect(fileOf(header, row).problems).toEqual([{ line: 2, cause: expect.stringContaining(cause) }]);
  });

  it('refuses a time without a date among other times, and notes one that stands alone', () => {
    expect(sheetOf({}, { date: '', time: '09:15' }).problems).toEqual([
      { line: 3, cause: expect.stringContaining('a time but no date') },
    ]);
    for (const sheet of [sheetOf({}, { date: '' }), sheetOf({}, { date: '', time: '8-12', kind: '' })]) {
      expect([sheet.problems, sheet.notes]).toEqual([[], ['A row with a time but no date adds no slot: line 3.']]);
    }
  });

  it.each(['+01:00', 'GMT+1', 'MEZ/MESZ'])('takes the zone %s for German time', (Zeitzone) =>
    expect(slotsOf(sheetOf({ Zeitzone }))).toEqual(slotsOf(sheetOf({}))),
  );

  it.each([
    ['Tag;Von;Bis', 'Montag;8:00;12:00'],
    ['Startdatum', '01.04.2019'],
    ['Art;Gegründet', 'Gemeinschaftspraxis;01.04.2019'],
    ['Zulassung seit;Telefonzeiten', '01.04.2019;8:00-12:00'],
  ])('are not looked for in a list of practices with %s', (header, row) => {
    const sheet = read(`BSNR;Praxis;PLZ;${header}\n999100001;Test;01097;${row}`);
    expect([sheet.practices.size, sheet.problems]).toEqual([1, []]);
  });

  it('refuses weekly hours, and dated times that lack a kind', () => {
    expect(() => fileOf('Tag;Von;Bis', 'Montag;8.00;12.00')).toThrow('lacks date/Datum');
    expect(() => read('BSNR;Praxis;PLZ;Start\n999100001;Test;01097;1.2.2027 9:00')).toThrow('lacks specialty');
  });

  it('refuses times under unknown headers, but not the date of a list of practices', () => {
    expect(() => fileOf('Wann;Ab', '1.2.2027;13:00')).toThrow('Line 2 looks like a slot, but "Wann" and "Ab"');
    expect(() => fileOf('Datum;Uhrzeit', '1.2.2027;13:00')).toThrow('lacks minutes/Dauer, or end/Ende');
    expect(fileOf('Geändert am', '1.2.2027 13:00').practices.size).toBe(1);
  });
});

describe('a slot that is taken', () => {
  it.each<Cells>([
    ...['belegt', 'GEBUCHT', 'nicht verfügbar', 'busy-unavailable', 'Storniert', 'belegt (Kasse)', 'Urlaub'].map(
      (Status) => ({ Status }),
    ),
    { Belegt: 'x' },
    { Gebucht: 'WAHR' },
    { Verfügbar: 'nein' },
    { Patient: 'Muster, Erika' },
    { Betreff: 'Sprechstunde', Privat: 'Ein' },
    { Status: 'bereits vergeben' },
    { Belegt: 'belegt' },
    { Gebucht: 'nein', Reserviert: 'ja' },
    { Gesperrt: '', Storniert: 'x' },
    { Status: 'aktiv', Verfügbarkeit: 'belegt' },
    { Status: 'frei', Buchungsstatus: 'gebucht' },
    { Betreff: 'Abgesagt: Sprechstunde' },
    { 'Zeitspanne zeigen als': '4' },
  ])('is not offered for %j', (cells) => expect(offered(cells)).toEqual([false]));

  it.each(['', 'frei', 'Verfügbar', 'nicht belegt', 'FREE'])('is offered for the status %j', (Status) =>
    expect(offered({ Status })).toEqual([true]),
  );

  it.each<Cells>([
    { Status: 'frei (Kasse)' },
    { Status: 'noch nicht gebucht' },
    { Status: 'Privat' },
    { Status: 'geprüft' },
    { Privat: 'ja' },
    { Privat: 'auch Selbstzahler' },
    { Patient: 'Neupatienten' },
    { Patient: 'Kasse und Privat' },
  ])('is not what %j means', (cells) => expect(offered(cells)).toEqual([true]));

  it.each([
    ['frei', 'vielleicht'],
    ['', 'x'],
    ['', 'Kongress'],
    ['aktiv', 'frei?'],
  ])('may hide behind an unknown status, so beside %j, %j is refused', (first, second) => {
    expect(sheetOf({ Status: first }, { time: '10:00', Status: second }).problems).toEqual([
      { line: 3, cause: expect.stringContaining('neither frei/free nor belegt/busy') },
    ]);
  });

  it('is not offered though another row calls it free', () => {
    expect([offered({}, { Status: 'belegt' }), offered({ Status: 'belegt' }, {})]).toEqual([[false], [false]]);
  });

  it("is told from a calendar's default only beside free events", () => {
    const busy = { 'Show time as': '2' };
    expect(offered(busy, { time: '10:00', 'Show time as': '3' })).toEqual([false, true]);
    expect([offered(busy), sheetOf(busy).notes]).toEqual([
      [true],
      [expect.stringContaining('No event is shown as free')],
    ]);
  });

  it('does not include an all-day event, which is no slot at all', () => {
    const sheet = fileOf(
      'Beginnt am;Beginnt um;Endet am;Endet um;Ganztägiges Ereignis',
      '1.2.2027;00:00:00;2.2.2027;00:00:00;Ein',
    );
    expect([slotsOf(sheet), sheet.leftOut]).toEqual([[], [{ line: 2, cause: 'An all-day event is no slot' }]]);
  });
});

describe('an address', () => {
  it.each([
    ['Straße;Hausnummer', 'Teststraße;12a'],
    ['Str.;Nr.', 'Teststraße;12a'],
    ['Nr.;Straße;Haus-Nr.;Hausnummernzusatz', '7;Teststraße;12;a'],
    ['Straße;Hausnummer', 'Teststraße 12a;12a'],
  ])('is joined from %s: %s', (header, row) => expect(practiceOf(fileOf(header, row)).street).toBe('Teststraße 12a'));

  it("takes a calendar's place for the city only if it is that", () => {
    const cityOf = (...places: string[]) =>
      practiceOf(
        fileOf('Beginnt am;Beginnt um;Dauer;Ort', ...places.map((place, hour) => `1.2.2027;1${hour}:00;15;${place}`)),
      ).city;
    expect([cityOf('Raum 1', 'Blauer Salon'), cityOf('Dresden, Raum 2'), cityOf('Raum 1', 'Dresden')]).toEqual([
      undefined,
      undefined,
      'Dresden',
    ]);
    expect(practiceOf(sheetOf({ city: 'Sprechzimmer 2' })).city).toBeUndefined();
  });

  it('is the same in other letters, and keeps the better spelling', () => {
    const sheet = sheetOf({ city: 'DRESDEN', street: 'TESTSTR. 1', phone: '030/23125001' }, { time: '10:00' });
    expect([sheet.problems, practiceOf(sheet)]).toMatchObject([[], { city: 'Dresden', street: 'Teststraße 1' }]);
    expect(sheetOf({ street: 'Weg 1-3' }, { time: '10:00', street: 'Weg 13' }).problems).toHaveLength(1);
  });

  it('is read as phones paste it', () => {
    const pasted = { postal_code: '\u202d01097 Dresden\u202c', phone: '\u202d030\u00a023125001\u202c' };
    expect(practiceOf(sheetOf(pasted))).toEqual(practiceOf(sheetOf({})));
  });

  it('keeps an emoji whole', () => {
    const practice = 'Praxis \u{1f469}\u200d\u2695\ufe0f';
    expect(practiceOf(sheetOf({ practice })).practice).toBe(practice);
  });

  it('gets a note if the city is not that of the postal code', () => {
    expect(sheetOf({ postal_code: '10115', city: 'München' }).notes).toEqual([
      'The postal code 10115 belongs to Berlin, not to "München": line 2.',
    ]);
    expect(sheetOf({ postal_code: '10115', city: 'Berlin-Mitte' }).notes).toEqual([]);
    expect(sheetOf({ postal_code: '60311', city: 'Frankfurt/M.' }).notes).toEqual([]);
  });
});

it("notes one doctor's slots that overlap", () => {
  const anr = '999100101';
  expect(sheetOf({ anr }, { anr, time: '09:15' }, { time: '09:05' }, { time: '09:10' }).notes).toEqual([]);
  expect(sheetOf({ anr }, { anr, time: '09:10', specialty: '030' }).notes).toEqual([
    "One doctor's slots overlap: line 2 and line 3.",
  ]);
});
