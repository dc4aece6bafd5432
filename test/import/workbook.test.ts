import { randomBytes } from 'node:crypto';
import ExcelJS from 'exceljs';
import { strFromU8, strToU8, unzipSync, zipSync } from 'fflate';
import { describe, expect, it } from 'vitest';
import { formatInstant } from '../../src/domain/berlin-time.js';
import { readImportFile } from '../../src/inventory/import/file.js';
import { doubtsOf, sheetFrom, slotsOf } from './sheets.js';

const HEADER = ['BSNR', 'Praxis', 'PLZ', 'Fachgebiet', 'Art', 'Datum', 'Uhrzeit', 'Dauer', 'Status'];
const PRACTICE = [19100001, 'Müller & Söhne', 1097, 10, 'Präsenz'];
const ROW = [...PRACTICE, '01.07.2027', '09:10', 20];
const SHEET = 'xl/worksheets/sheet1.xml';

async function workbookOf(sheets: Record<string, unknown[][]>, edit?: (sheet: ExcelJS.Worksheet) => void) {
  const workbook = new ExcelJS.Workbook();
  for (const [name, rows] of Object.entries(sheets)) workbook.addWorksheet(name).addRows(rows);
  edit?.(workbook.worksheets[0]);
  return new Uint8Array(await workbook.xlsx.writeBuffer());
}

function patched(bytes: Uint8Array, path: string, change: (xml: string) => string) {
  const files = unzipSync(bytes);
  return zipSync({ ...files, [path]: strToU8(change(strFromU8(files[path]))) });
}

const read = async (bytes: Uint8Array, name?: string) => sheetFrom(await readImportFile(bytes, name));
const timesOf = async (bytes: Uint8Array) =>
  slotsOf(await read(bytes)).map(({ start, end }) => `${formatInstant(start)} ${(end - start) / 60_000}`);
const EXPECTED = ['2027-07-01T09:10:00+02:00 20'];

describe('a workbook', () => {
  const typed = (date1904: boolean) =>
    workbookOf(
      { Termine: [['Freie Termine'], [], HEADER, [...PRACTICE, new Date('2027-07-01Z'), 0.38194444444, 1 / 72]] },
      (sheet) => {
        sheet.workbook.properties.date1904 = date1904;
        sheet.getCell('G4').numFmt = 'hh:mm" Uhr"';
        sheet.getCell('H4').numFmt = '[h]:mm';
      },
    );

  it('is read with its date, time and number cells', async () => {
    const bytes = await typed(false);
    expect(await timesOf(bytes)).toEqual(EXPECTED);
    expect([...(await read(bytes)).practices]).toMatchObject([
      ['019100001', { practice: 'Müller & Söhne', postalCode: '01097' }],
    ]);
  });

  it.each(['1', 'true'])('may count its days from 1904 (%s)', async (flag) => {
    const bytes = patched(await typed(true), 'xl/workbook.xml', (xml) =>
      xml.replace('date1904="1"', `date1904="${flag}"`),
    );
    expect(await timesOf(bytes)).toEqual(EXPECTED);
  });

  it('may have date and time in one cell, as a number or in ISO form', async () => {
    const bytes = await workbookOf({
      A: [HEADER, [...PRACTICE, new Date('2027-07-01T09:10Z'), null, { formula: '4*5', result: 20 }]],
    });
    const iso = (xml: string) => xml.replace(/<c r="F2".*?<\/c>/, '<c r="F2" t="d"><v>2027-07-01T09:10:00</v></c>');
    expect([await timesOf(bytes), await timesOf(patched(bytes, SHEET, iso))]).toEqual([EXPECTED, EXPECTED]);
  });

  it('gives a merged cell to each of its rows', async () => {
    const rows = [HEADER, [...ROW, 'belegt'], [...PRACTICE, null, '10:00', 20]];
    const bytes = await workbookOf({ A: rows }, (sheet) =>
      ['F2:F3', 'I2:I3'].forEach((area) => sheet.mergeCells(area)),
    );
    expect(slotsOf(await read(bytes)).map(({ offered }) => offered)).toEqual([false, false]);
  });

  it('does not take a failed formula for an empty cell, and names its row', async () => {
    const { problems } = await read(await workbookOf({ A: [HEADER, [], [...ROW, { error: '#N/A' }]] }));
    expect(problems).toEqual([{ line: 3, cause: 'Status: The spreadsheet shows the error #N/A here.' }]);
  });

  it('refuses a formula that was saved without its result, but not one whose result is empty or 0', async () => {
    const causesOf = async (cell: string, calculation = '') => {
      const bytes = await workbookOf({
        A: [
          [...HEADER.slice(0, -1), 'Belegt'],
          [...ROW, 1],
        ],
      });
      const withCell = patched(bytes, SHEET, (xml) => xml.replace(/<c r="I2".*?<\/c>/, cell));
      const whole = patched(withCell, 'xl/workbook.xml', (xml) => xml.replace('<calcPr', `<calcPr ${calculation}`));
      return (await read(whole)).problems.map(({ cause }) => cause);
    };
    const refused = [expect.stringContaining('Belegt: The formula was saved without its result')];
    // As openpyxl and XlsxWriter save formulas.
    expect(await causesOf('<c r="I2"><f>A2&gt;0</f><v /></c>')).toEqual(refused);
    expect(await causesOf('<c r="I2"><f>A2</f><v>0</v></c>', 'fullCalcOnLoad="1"')).toEqual(refused);
    expect(await causesOf('<c r="I2" t="str"><f>K2</f></c>')).toEqual(refused);
    expect(await causesOf('<c r="I2"><f>K2</f><v>0</v></c>')).toEqual([]);
    expect(await causesOf('<c r="I2" t="str"><f>""</f><v></v></c>')).toEqual([]);
  });

  it('may end a slot at midnight', async () => {
    const times = [new Date('2027-07-01T23:40Z'), new Date('2027-07-02T00:00Z')];
    const bytes = await workbookOf({
      A: [
        [...HEADER.slice(0, 5), 'Beginn', 'Ende'],
        [...PRACTICE, ...times],
      ],
    });
    expect(await timesOf(bytes)).toEqual(['2027-07-01T23:40:00+02:00 20']);
  });

  it('names the sheets that could be meant, and reads the one that is chosen', async () => {
    const bytes = await workbookOf({ Hinweise: [['Bitte ausfüllen']], Juli: [HEADER, ROW], März: [HEADER, ROW] });
    await expect(read(bytes)).rejects.toThrow(
      'Several sheets could be meant: "Juli", "März". Choose one with --sheet.',
    );
    await expect(read(bytes, 'Mai')).rejects.toThrow('only "Hinweise", "Juli", "März"');
    expect((await read(bytes, 'märz')).notes).toEqual(['The sheet "März" is read, and not "Hinweise", "Juli".']);
  });

  it('passes over hidden sheets, empty forms and other lists', async () => {
    const sheets = {
      Alt: [HEADER, ROW, ['x']],
      Vorlage: [HEADER],
      Ärzte: [
        ['LANR', 'Arzt'],
        [1, 'x'],
      ],
      Leer: [],
      Neu: [HEADER, ROW],
    };
    expect(await timesOf(await workbookOf(sheets, (sheet) => (sheet.state = 'hidden')))).toEqual(EXPECTED);
  });

  it('is refused if it unpacks beyond the limit, also under a false size', async () => {
    const bytes = await workbookOf({ A: [HEADER, ROW] });
    const declaring = (size: number) => {
      const copy = Buffer.from(bytes);
      copy.writeUInt32LE(size, copy.lastIndexOf(SHEET) - 22);
      return copy;
    };
    const large = Buffer.from(zipSync({ ...unzipSync(bytes), 'xl/large.xml': randomBytes(200_000) }));
    large.writeUInt32LE(100_000_001, large.lastIndexOf('xl/large.xml') - 22);
    await expect(read(large)).rejects.toThrow('unpacks to more than the limit of 100 MB');
    await expect(read(declaring(900))).rejects.toThrow('damaged');
  });

  it('holds only the cells that it has', async () => {
    const stray = '<row r="1048576"><c r="XFD1048576" t="str"><v>x</v></c></row></sheetData>';
    const bytes = patched(await workbookOf({ A: [HEADER, ROW] }), SHEET, (xml) => xml.replace('</sheetData>', stray));
    expect((await readImportFile(bytes)).rows.map(({ cells }) => cells.length)).toEqual([8, 16_384]);
    expect([await timesOf(bytes), (await read(bytes)).problems]).toEqual([EXPECTED, []]);
  });

  it('is refused with the cause if it has too many cells, is cut off, or of another kind', async () => {
    const bytes = await workbookOf({ A: [HEADER, ROW] });
    const wide = `${'<row><c r="XFD3"><v>1</v></c></row>'.repeat(700)}</sheetData>`;
    await expect(read(patched(bytes, SHEET, (xml) => xml.replace('</sheetData>', wide)))).rejects.toThrow(
      '10,000,000 cells',
    );
    await expect(read(bytes.subarray(0, 2000))).rejects.toThrow('damaged');
    await expect(read(zipSync({ 'content.xml': strToU8('<a/>') }))).rejects.toThrow('OpenDocument');
    await expect(read(Buffer.from('d0cf11e0a1b11ae1', 'hex'))).rejects.toThrow('.xls');
  });
});

describe('a workbook as other programs write it', () => {
  const typed = () =>
    workbookOf({ A: [HEADER, [...PRACTICE, 46569, 55 / 144, 20]] }, (sheet) => {
      sheet.getCell('F2').numFmt = 'dd\\.mm\\.yyyy';
      sheet.getCell('G2').numFmt = '[$-407]hh:mm;@';
      sheet.getCell('H2').numFmt = '0" Minuten"';
    });

  it.each<[string, string, (xml: string) => string]>([
    ['without references', SHEET, (xml) => xml.replace(/ r="\w+"/g, '')],
    ['with prefixes', SHEET, (xml) => xml.replace(/<(\/?)(?=\w)/g, '<$1x:').replace('xmlns=', 'xmlns:x=')],
    ['with low numbers for its own formats', 'xl/styles.xml', (xml) => xml.replace(/numFmtId="16/g, 'numFmtId="6')],
    ['with parts in other letters', 'xl/_rels/workbook.xml.rels', (xml) => xml.replace(/Target="s/g, 'Target="/XL/S')],
    ['with CDATA', 'xl/sharedStrings.xml', (xml) => xml.replace('>Präsenz<', '>Prä<![CDATA[senz]]><')],
    ['with phonetic readings', 'xl/sharedStrings.xml', (xml) => xml.replace('senz</t>', 'senz</t><rPh><t>x</t></rPh>')],
  ])('is read %s', async (_, path, change) => {
    expect(await timesOf(patched(await typed(), path, change))).toEqual(EXPECTED);
  });

  it('has the times that its format shows, and no guess at others', async () => {
    const rows = (...times: number[]) => ({ A: [HEADER, ...times.map((time) => [...ROW.slice(0, 6), time, 15])] });
    const shown = await workbookOf(rows(9, 9.3, 9.45), (sheet) => (sheet.getColumn('G').numFmt = '0.00'));
    expect((await timesOf(shown)).map((time) => time.slice(11, 16))).toEqual(['09:00', '09:30', '09:45']);
    expect((await read(await workbookOf(rows(0.25, 0.35)))).problems).toHaveLength(2);
  });

  it('takes no phone number from a sum, and no midnight from an empty look-up', async () => {
    const phone = { formula: '+49351123-45', result: 49351078 };
    const sheet = await read(
      await workbookOf({
        A: [
          [...HEADER, 'Telefon'],
          [...ROW, null, phone],
        ],
      }),
    );
    expect([...sheet.practices.values()]).toMatchObject([{ phone: undefined }]);
    const bytes = await workbookOf({ A: [HEADER, ROW] }, (one) => {
      Object.assign(one.getCell('G2'), { value: { formula: 'Z9', result: 0 }, numFmt: 'hh:mm' });
    });
    expect((await read(bytes)).problems).toEqual([{ line: 2, cause: 'Uhrzeit: The cell is empty.' }]);
  });
});

describe('a row of a workbook', () => {
  const rows = { A: [[...HEADER.slice(0, -1), 'Arzt', 'Status'], ROW, [...ROW.slice(0, 6), '10:00', 20]] };
  const fill = (argb: string) => ({ type: 'pattern', pattern: 'solid', fgColor: { argb } }) as const;

  it.each<[string, (sheet: ExcelJS.Worksheet) => unknown]>([
    ['hidden', (sheet) => (sheet.getRow(3).hidden = true)],
    ['hidden', (sheet) => (sheet.getRow(3).height = 0.75)],
    ['struck through', (sheet) => (sheet.getRow(3).font = { strike: true })],
    ['struck through', (sheet) => (sheet.getCell('G3').font = { strike: true })],
    [
      'struck through',
      (sheet) => (sheet.getCell('G3').value = { richText: [{ text: '10:00', font: { strike: true } }] }),
    ],
    ['in red', (sheet) => (sheet.getCell('G3').fill = fill('FFFFC7CE'))],
    ['in red', (sheet) => (sheet.getRow(3).font = { color: { argb: 'FFC00000' } })],
    ['a comment', (sheet) => (sheet.getCell('G3').note = 'Frau Muster')],
    ['a remark', (sheet) => (sheet.getCell('M3').value = 'Frau Muster')],
  ])('is left out and listed: %s', async (cause, edit) => {
    const sheet = await read(await workbookOf(rows, edit));
    expect(slotsOf(sheet).map(({ offered }) => offered)).toEqual([true, false]);
    expect(doubtsOf(sheet)).toEqual([expect.stringMatching(`^3 .*${cause}`)]);
  });

  it('is offered in bold, in bands of colour, and beside a hidden column', async () => {
    const bytes = await workbookOf(rows, (sheet) => {
      Object.assign(sheet.getRow(3), { font: { bold: true, strike: false }, fill: fill('FFFCE4D6') });
      sheet.getColumn('A').hidden = true;
    });
    expect(slotsOf(await read(bytes)).map(({ offered }) => offered)).toEqual([true, true]);
  });

  it('is offered if every slot is red, though the total is not', async () => {
    const bytes = await workbookOf(rows, (sheet) => {
      for (const cell of ['B2', 'B3']) sheet.getCell(cell).font = { color: { argb: 'FFC00000' } };
      sheet.getRow(4).values = ['Σ', 40];
    });
    const sheet = await read(bytes);
    expect([sheet.problems, doubtsOf(sheet)]).toEqual([[], []]);
  });

  it('stores nothing and is no fault if it is struck through', async () => {
    const old = [[999100009, 'Alt', 1097], [PRACTICE[0], 'Alter Name', ...ROW.slice(2, 6), '11:00', 20], ['?']];
    const sheet = await read(
      await workbookOf({ A: [HEADER, ...old, ROW] }, (one) =>
        [2, 3, 4].map((n) => (one.getRow(n).font = { strike: true })),
      ),
    );
    expect([sheet.problems, sheet.practices.size, doubtsOf(sheet).length]).toEqual([[], 1, 3]);
  });

  it('is taken if a cell that is merged across its status says so', async () => {
    const bytes = await workbookOf(rows, (sheet) => {
      sheet.getCell('I3').value = 'belegt';
      sheet.mergeCells('I3:J3');
    });
    expect(slotsOf(await read(bytes)).map(({ taken }) => taken)).toEqual([false, true]);
  });

  it('is not guessed at where a rule may strike it through', async () => {
    const rules = [{ type: 'expression', priority: 1, formulae: ['$H2>10'], style: { font: { strike: true } } }];
    const bytes = await workbookOf({ A: [HEADER.slice(0, -1), ROW] }, (sheet) =>
      sheet.addConditionalFormatting({ ref: 'A2:H9', rules }),
    );
    await expect(read(bytes)).rejects.toThrow('may strike through or redden "A2:H9"');
  });
});
