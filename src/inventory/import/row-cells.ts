import { hasCode } from '../../domain/errors.js';
import type { Coding } from '../../domain/types.js';
import { badCsv, type CsvRow, UNCALCULATED } from '../../text/csv.js';
import type { Column, ImportTable, Titled } from './columns.js';

const FAILED_FORMULA =
  /^(#(N\/A|NV|REF!|BEZUG!|VALUE!|WERT!|NAME\?|DIV\/0!|NUM!|ZAHL!|NULL!|#{2,})|(Err|Fehler):5\d\d)$/;
const DASH = /^[-–]$/;
const OWN_COLUMNS: Column[] = ['practice', 'doctor', 'specialty', 'kind'];

/** Collects what is wrong with the cells that are read through it. */
export class RowCells {
  readonly causes: string[] = [];
  /** What the row holds that is passed over, or that looks wrong. */
  readonly notes: string[] = [];

  constructor(
    private readonly table: ImportTable,
    private readonly row: CsvRow,
    private readonly specialtyOf: (cell: string) => Coding | undefined,
  ) {}

  text(column: Column): string {
    return this.table.cell(this.row, column);
  }

  at(index: number): string {
    return this.row.cells[index] ?? '';
  }

  /** What the row calls its offer, and who makes it. */
  ownWords(): string {
    return [...OWN_COLUMNS.map((column) => this.text(column)), this.specialtyOf(this.text('specialty'))?.display].join(
      ' ',
    );
  }

  refuse(column: Column, cause: string): undefined {
    this.causes.push(`${this.table.title(column)}: ${cause}`);
  }

  required<T>(column: Column, parse: (cell: string) => T): T | undefined {
    return this.text(column) === '' ? this.refuse(column, 'The cell is empty.') : this.optional(column, parse);
  }

  optional<T>(column: Column, parse: (cell: string) => T): T | undefined {
    return this.read(this.table.title(column), this.text(column), parse);
  }

  mark<T>({ title, index }: Titled, parse: (cell: string) => T): T | undefined {
    const cell = this.at(index);
    return DASH.test(cell) ? undefined : this.read(title, cell, parse);
  }

  /** A spreadsheet shows 0 where a formula looks up an empty cell. */
  erasable<T>(column: Column, parse: (cell: string) => T): T | null | undefined {
    const cell = this.text(column);
    return DASH.test(cell) ? null : /^0([.,]0+)?$/.test(cell) ? undefined : this.optional(column, parse);
  }

  attempt<T>(title: string, parse: () => T): T | undefined {
    try {
      return parse();
    } catch (error) {
      if (!hasCode(error, 'BAD_USER_INPUT')) throw error;
      this.causes.push(title ? `${title}: ${error.message}` : error.message);
      return undefined;
    }
  }

  private read<T>(title: string, cell: string, parse: (cell: string) => T): T | undefined {
    if (cell === '') return undefined;
    return this.attempt(title, () => {
      if (cell === UNCALCULATED) {
        throw badCsv(
          'The formula was saved without its result. Recalculate the workbook in a spreadsheet and save it.',
        );
      }
      if (FAILED_FORMULA.test(cell)) throw badCsv(`The spreadsheet shows the error ${cell} here.`);
      return parse(cell);
    });
  }
}
