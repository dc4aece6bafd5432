import { costInEuros } from '../domain/price.js';
import type { Grouping, UsageLine } from './usage.js';

const NUMBERS = ['billed', 'unsure', 'saved', 'euros'];
/** A spreadsheet reads these as a truth value or, as with "Mai-1", as a date. */
const NOT_READ_AS_TEXT =
  /^(wahr|falsch|true|false)$|^(jan|feb|mär|mar|mrz|apr|ma[iy]|ju[nl]|aug|sep|o[kc]t|nov|de[cz])\p{L}*[\s./-]*\d/iu;

export const USAGE_FORMATS = {
  table: asTable,
  csv: asCsv,
  json: (lines: UsageLine[]) => `${JSON.stringify(lines, null, 2)}\n`,
};

function asTable(lines: UsageLine[], by?: Grouping): string {
  const sum = (count: 'billed' | 'unsure' | 'saved'): number => lines.reduce((all, line) => all + line[count], 0);
  const counts = { billed: sum('billed'), unsure: sum('unsure'), saved: sum('saved') };
  const total = { ...counts, operation: 'total', euros: costInEuros(counts.billed) };
  const header = headerOf(by);
  // A name from an identity provider could steer the terminal.
  const rows = [header, ...[...lines, total].map((line) => cellsOf(line, by))].map((cells) =>
    cells.map((cell) => cell.replace(/\p{Cc}/gu, '?')),
  );
  const widths = header.map((_, column) => Math.max(...rows.map((cells) => cells[column]?.length ?? 0)));
  const align = (cell: string, column: number): string =>
    column < header.length - NUMBERS.length ? cell.padEnd(widths[column] ?? 0) : cell.padStart(widths[column] ?? 0);
  return rows.map((cells) => `${cells.map(align).join('  ')}\n`).join('');
}

/** As a German Excel opens it: with a byte order mark, semicolons and a decimal comma. */
function asCsv(lines: UsageLine[], by?: Grouping): string {
  const rows = lines.map((line) => {
    const cells = cellsOf({ ...line, client: line.client && asText(line.client) }, by);
    return cells.with(-1, line.euros.toFixed(4).replace('.', ','));
  });
  return `\uFEFF${[headerOf(by), ...rows].map((cells) => `${cells.join(';')}\r\n`).join('')}`;
}

/** An apostrophe keeps a name from being run as a formula, or turned into a number or a date. */
function asText(name: string): string {
  const text = /^\p{L}/u.test(name) && !NOT_READ_AS_TEXT.test(name) ? name : `'${name}`;
  return /[";,\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

function headerOf(by?: Grouping): string[] {
  return [...(by ? [by] : []), 'operation', ...NUMBERS];
}

function cellsOf(line: UsageLine, by?: Grouping): string[] {
  const { operation, billed, unsure, saved, euros } = line;
  return [...(by ? [line[by] ?? ''] : []), operation, ...[billed, unsure, saved].map(String), euros.toFixed(4)];
}
