import fc from 'fast-check';
import iconv from 'iconv-lite';
import { describe, expect, it } from 'vitest';
import { damaged } from '../support/damage.js';
import { postalCodes } from '../support/inventory.js';
import { type Cells, csvOf, read, sheetOf } from './sheets.js';

const slotOf = (cells: Cells) => [...[...sheetOf(cells).schedules.values()][0].slots.values()][0];
const practiceOf = (cells: Cells) => [...sheetOf(cells).practices.values()][0];
const problemsOf = (...rows: Cells[]) => sheetOf(...rows).problems.map(({ line, cause }) => `${line} ${cause}`);

describe('a file as German Excel saves it', () => {
  const row = { bsnr: '019100001', practice: 'Müller – „Mitte“', latitude: '51.06', longitude: '13.74' };
  const clean = read(`\n\n\n${csvOf(row)}`);
  const excel = [
    'Freie Termine, Stand Januar;;;',
    ';;;',
    'BSNR;PRAXIS;Straße;plz;Ort;Telefon;Fachgebiet;Art;Datum;Uhrzeit;Dauer;Latitude;Longitude',
    '',
    '19100001;Müller – „Mitte“;Teststraße 1;1097;Dresden;030 23125001;10;Präsenz;01.02.2027;9:00;15;51,06;13,74',
    ';;;;;;;;;;;;',
  ].join('\r\n');

  it.each([
    ['windows-1252', ';'],
    ['utf-8', ';'],
    ['utf-16le', '\t'],
  ])('gives the same as a clean one in %s', (encoding, delimiter) => {
    expect(clean.schedules.size).toBe(1);
    expect(read(iconv.encode(excel.replaceAll(';', delimiter), encoding, { addBOM: true }))).toEqual(clean);
  });
});

describe('cells', () => {
  it.each<Cells>([
    { specialty: 'Allgemeinmedizin' },
    { specialty: 'hausärztin' },
    { specialty: 'W010' },
    { kind: 'VOR ORT' },
    { kind: 'Praesenz' },
    { date: '1.2.27' },
    { date: 'Mo, 01.02.2027' },
    { date: '01.02.2027 00:00' },
    { time: '09:00:00' },
    { time: '9.00 Uhr' },
    { time: '9:00 AM' },
    { minutes: '15,0' },
    { minutes: '00:15' },
    { minutes: '15 Min.' },
  ])('reads %j', (cells) => {
    expect(slotOf(cells)).toEqual(slotOf({}));
  });

  it.each(['019100001', '19100001', '19.100.001', '19100001,00', '1,9100001E+07'])('reads the BSNR %j', (bsnr) => {
    expect([...sheetOf({ bsnr }).practices.keys()]).toEqual(['019100001']);
  });

  it('reads times on the clock in Berlin, in winter and in summer', () => {
    expect(slotOf({ date: '27.03.2027' }).start).toBe(Date.parse('2027-03-27T08:00Z'));
    expect(slotOf({ date: '29.03.2027' }).start).toBe(Date.parse('2027-03-29T07:00Z'));
    expect(slotOf({ date: '31.10.2027', time: '03:00' }).start).toBe(Date.parse('2027-10-31T02:00Z'));
    expect(slotOf({ time: '12:30 pm' }).start).toBe(Date.parse('2027-02-01T11:30Z'));
  });

  it("places a practice at its coordinates, else at the postal code's centre", () => {
    expect(practiceOf({}).place).toEqual(postalCodes.find('01097')?.position);
    expect(practiceOf({ postal_code: '99999', latitude: '50', longitude: '10' }).place).toEqual({
      latitude: 50,
      longitude: 10,
    });
  });

  it('reads lists of languages and features, and keeps other words as remarks', () => {
    const sheet = sheetOf({ languages: 'Deutsch, en; Türkisch und 83', accessibility: '8, stufenlos; Aufzug im Hof' });
    expect([...sheet.schedules.values()][0].languages?.map(({ code }) => code)).toEqual(['83', 'en', 'tr']);
    expect([...sheet.practices.values()][0].accessibility).toMatchObject({
      accessibility: [{ code: '02' }, { code: '08' }],
      accessibilityNotes: ['Aufzug im Hof'],
    });
  });

  it.each<[Cells, string]>([
    [{ bsnr: '12345' }, 'bsnr: "12345" is not a BSNR'],
    [{ bsnr: '9,99E+08' }, 'rounded'],
    [{ practice: '' }, 'practice: The cell is empty'],
    [{ practice: 'a\0b' }, 'control'],
    [{ street: 'x'.repeat(201) }, 'longer than 200'],
    [{ postal_code: '00000' }, '00000 is not known'],
    [{ specialty: 'Kardiologi' }, 'Did you mean Kardiologie?'],
    [{ kind: 'Telefon' }, 'none of presence'],
    [{ date: '30.02.2027' }, 'not a date'],
    [{ date: '01/02/2027' }, 'day and month cannot be told apart'],
    [{ time: '24:00' }, 'not a time'],
    [{ time: '9.5' }, 'not a time'],
    [{ time: '0.25' }, 'fraction of a day'],
    [{ time: '0,375' }, 'fraction of a day'],
    [{ date: 'Di, 01.02.2027' }, 'is not the weekday of 2027-02-01'],
    [{ date: 'Sunday, February 1, 2027' }, 'is not the weekday'],
    [{ Wochentag: 'Freitag' }, 'Wochentag: "Freitag" is not the weekday'],
    [{ date: '01.02.72' }, '2072-02-01 is more than 10 years ahead'],
    [{ practice: '0' }, 'not a name'],
    [{ street: 'FALSCH' }, 'not a name'],
    [{ date: '28.03.2027', time: '02:30' }, 'does not exist on 2027-03-28'],
    [{ date: '31.10.2027', time: '02:00' }, 'occurs twice on 2027-10-31'],
    [{ minutes: '0' }, 'minutes from 1 to 1440'],
    [{ minutes: '7,5' }, 'whole number'],
    [{ latitude: '51' }, 'longitude is missing'],
    [{ latitude: '13.7', longitude: '51' }, 'swapped'],
    [{ anr: 'abc' }, 'not an ANR'],
    [{ languages: 'Elbisch' }, 'not a known language'],
    [{ accessibility: 'ja' }, 'names no feature'],
    [{ third_parties: 'vielleicht' }, 'neither yes'],
  ])('refuses %j', (cells, cause) => {
    expect(problemsOf(cells)).toEqual([expect.stringContaining(cause)]);
  });
});

describe("what a spreadsheet's formula leaves in a cell", () => {
  it('is no street, city, phone or doctor if it is 0', () => {
    const cells = (value: string) => ({ street: value, city: value, phone: value, anr: value, doctor: value });
    expect(sheetOf(cells('0'))).toEqual(sheetOf(cells('')));
  });

  it.each(['-1234869', '228', '0,000284', '2.8E-04', '2027-03-01', '=+49-351-1234567'])('is no phone: %s', (phone) => {
    const { practices, problems, notes } = sheetOf({ phone });
    expect([...practices.values()][0]?.phone).toBeUndefined();
    expect([...problems, ...notes]).toEqual([expect.stringContaining('holds no phone number')]);
  });
});

describe('rows', () => {
  const HEADER = 'BSNR;Praxis;PLZ;Fachgebiet;Art;Datum;Uhrzeit;Dauer\n';
  const SLOT = '999100001;Test;01097;010;Video;1.2.2027;9:00;15\n';

  it.each([
    'Summe;;;;;;;45',
    'Ergebnis;;;;;;;#WERT!',
    ';;;;;;Gesamt:;0:45',
    ';;;;;;;45',
    'Total;;1097;;;;;15',
    'Anzahl Termine;3',
  ])('passes over the total %j', (total) => {
    const { problems, notes } = read(HEADER + SLOT + total);
    expect([problems, notes]).toEqual([[], ['A total or a stray cell is passed over: line 3.']]);
  });

  it.each(['Ab hier Vertretung', ';;;;;2.2.2027;9:00;15', ';Gesamtpraxis Nord;01097;010;Video'])(
    'does not take %j for a total',
    (row) => expect(read(HEADER + SLOT + row).problems).not.toEqual([]),
  );

  it('stops at its limits', () => {
    expect(() => read('BSNR;Praxis;PLZ\n' + 'x;;\n'.repeat(250_001))).toThrow('limit of 250,000 rows');
    expect(() => read(HEADER + ';'.repeat(2_000_000))).toThrow('longer than a million characters');
    expect(read('BSNR;Praxis;PLZ\n' + 'x;;\n'.repeat(3400)).problems.at(-1)?.cause).toContain('too many faults');
  });

  it('lists every fault of every bad row with its line', () => {
    const problems = problemsOf(
      { bsnr: 'x', time: '' },
      {},
      { bsnr: '999100002', postal_code: '00000' },
      { kind: '?' },
    );
    expect(problems.map((problem) => problem.split(':')[0])).toEqual(['2 bsnr', '2 time', '4 postal_code', '5 kind']);
  });

  it('refuses rows that contradict each other, and lets an empty cell agree', () => {
    expect(
      problemsOf({ phone: '' }, { time: '10:00' }, { time: '11:00', phone: '030 23125009' }, { minutes: '20' }),
    ).toEqual([
      '4 phone: Line 3 gives another value for this BSNR.',
      '5 minutes: Line 2 gives another value for this slot.',
    ]);
  });

  it('registers only the practice for a row without a date', () => {
    const sheet = sheetOf({ date: '' });
    expect([sheet.practices.size, sheet.schedules.size, sheet.problems]).toEqual([1, 0, []]);
    expect(read('bsnr,practice,plz\n999100001,Test,01097').practices.size).toBe(1);
  });

  it('does not take a misspelt date column for a file of practices', () => {
    expect(() => read(csvOf({}).replace('date', 'dtae'))).toThrow('lacks date/Datum');
  });

  it('does not let a stray quotation mark swallow a row', () => {
    const { problems } = read('bsnr;practice;plz\n999100001;"Eins;01097\n999100002;Zwei";01097');
    expect(problems).toEqual([{ line: 2, cause: expect.stringContaining('quotation mark is not closed') }]);
  });

  it('says what it passes over', () => {
    expect(sheetOf({ Raum: '3', doctor: 'Dr. Test' }, {}, {}).notes).toEqual([
      'The column "Raum" is not known and is not stored.',
      "A doctor's name without an ANR is not stored: line 2.",
      'A slot that an earlier row has counts once: line 3 and 1 more.',
    ]);
  });

  it('gives sound values, problems or a clean error for damaged files', () => {
    const file = csvOf({ anr: '999100101', languages: 'en', accessibility: '02' }, { time: '10:00' }).replaceAll(
      '"',
      '',
    );
    const property = fc.property(damaged(file), (text) => {
      let sheet;
      try {
        sheet = read(text);
      } catch (error) {
        return error.code === 'BAD_USER_INPUT';
      }
      const slots = [...sheet.schedules.values()].flatMap((schedule) => [...schedule.slots.values()]);
      expect(JSON.stringify([[...sheet.practices], sheet.problems, sheet.notes])).not.toMatch(/\\u0000|\\ud800/);
      expect(sheet.practices.size + sheet.problems.length).toBeGreaterThan(0);
      return slots.every(({ start, end }) => Number.isSafeInteger(start) && end > start);
    });
    fc.assert(property, { seed: 1, numRuns: 400 });
  });
});
