import { DAY_MS } from '../domain/berlin-time.js';
import { type Attributes, isTrue, type WorkbookArchive } from './workbook-archive.js';

/** The ways in which people cross out a row without writing a word. */
export type Marking = 'hidden' | 'struck' | 'red' | 'commented';

export interface CellStyle {
  /** `clock` is any format of dates and times; `hundredths` shows 9.3 as 9.30. */
  numbers?: 'clock' | 'hundredths';
  marking?: Marking;
}

export interface Styles {
  cells: CellStyle[];
  /** The markings that conditional formats apply. */
  conditional: (Marking | undefined)[];
}

const BUILT_IN_CLOCKS = /^(1[4-9]|2[0-27-9]|3[0-6]|4[5-7]|5[0-8])$/;
/** Quoted and escaped text, colours and locales in a number format. `[h]` is elapsed time, and stays. */
const LITERALS = /"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|general|standard/gi;
const INDEXED_REDS = /^(2|10|16|29|45)$/;
const DAYS_FROM_1900_TO_1970 = 25_569;
const DAYS_FROM_1900_TO_1904 = 1462;

export function readStyles(archive: WorkbookArchive, path: string): Styles {
  const formats = new Map<string | undefined, string>();
  const markings = { font: [], fill: [], dxf: [] } as Record<string, (Marking | undefined)[]>;
  const cells: Attributes[] = [];
  let list: string | undefined;
  let marking: Marking | undefined;
  let isUnused = false;
  archive.read(path, {
    open(name, attributes) {
      if (/^(numFmts|fonts|fills|cellXfs|cellStyleXfs|dxfs|extLst)$/.test(name)) list = name;
      else if (list === 'numFmts') formats.set(attributes.numFmtId, attributes.formatCode ?? '');
      else if (list === 'cellXfs' && name === 'xf') cells.push(attributes);
      else if (list === `${name}s`) [marking, isUnused] = [undefined, false];
      // A solid fill shows its foreground colour, but in a conditional format its background colour.
      else if (name === 'patternFill') isUnused = attributes.patternType === 'none';
      else if (!isUnused && marking !== 'struck' && (name !== 'bgColor' || list === 'dxfs')) {
        marking = markingOf(name, attributes) ?? marking;
      }
    },
    close: (name) => void (list === `${name}s` && markings[name]?.push(marking)),
  });
  return {
    cells: cells.map(({ numFmtId = '0', fontId = 0, fillId = 0 }) => ({
      numbers: numbersOf(numFmtId, formats.get(numFmtId)?.replace(LITERALS, '')),
      marking: markings.font?.[Number(fontId)] ?? markings.fill?.[Number(fillId)],
    })),
    conditional: markings.dxf ?? [],
  };
}

/** What an element of a font or a fill does to a cell. */
export function markingOf(name: string, { val = '1', rgb, indexed = '' }: Attributes): Marking | undefined {
  if (name === 'strike') return isTrue(val) ? 'struck' : undefined;
  return /^(color|[fb]gColor)$/.test(name) && (rgb ? isRed(rgb) : INDEXED_REDS.test(indexed)) ? 'red' : undefined;
}

/** From dark red to pink, but not orange. */
function isRed(rgb: string): boolean {
  const [red = 0, green = 0, blue = 0] = Buffer.from(rgb.slice(-6), 'hex');
  return red - green >= 30 && Math.abs(green - blue) < (red - Math.min(green, blue)) / 3;
}

function numbersOf(id: string, format: string | undefined): CellStyle['numbers'] {
  if (format === undefined ? BUILT_IN_CLOCKS.test(id) : /[dmyhs]/i.test(format)) return 'clock';
  return (format === undefined ? id === '2' || id === '4' : /\.00(?![0#%E])/.test(format)) ? 'hundredths' : undefined;
}

/** Dates come as `2027-01-31` and times as `09:30`. No digit is lost to a format's rounding. */
export function spellNumber(value: number, { numbers }: CellStyle, countsFrom1904: boolean): string {
  if (!Number.isFinite(value)) return '#NUM!';
  if (numbers === 'clock') return spellClock(value, countsFrom1904);
  // Without the dust of binary fractions.
  const text = String(Number(value.toPrecision(15)));
  return numbers === 'hundredths' && /^\d\d?(\.\d)?$/.test(text) ? value.toFixed(2) : text;
}

function spellClock(serial: number, countsFrom1904: boolean): string {
  const days = serial - DAYS_FROM_1900_TO_1970 + (countsFrom1904 ? DAYS_FROM_1900_TO_1904 : 0);
  // A sum of times may be a millisecond short.
  const clock = new Date(Math.round((days * DAY_MS) / 1000) * 1000);
  if (serial < 0 || Number.isNaN(clock.getTime())) return '#NUM!';
  const [day = '', time = ''] = clock
    .toISOString()
    .replace(/(:00)?\.000Z$/, '')
    .split('T');
  if (serial < 1.5) return serial > 0.5 && time === '00:00' ? '24:00' : time;
  return time === '00:00' ? day : `${day} ${time}`;
}
