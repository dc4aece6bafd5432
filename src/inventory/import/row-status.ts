import { badCsv } from '../../text/csv.js';
import { fold, quote } from '../../text/fold.js';
import { remember } from '../../text/remember.js';
import { parseYesNo } from './cells.js';
import type { ImportTable, MarkColumn } from './columns.js';
import {
  isAudience,
  isPlainOffer,
  isPlainRemark,
  isTakenStatus,
  saysCancelled,
  saysFree,
  saysTaken,
} from './offer-words.js';
import { remarkColumns, type Verdict } from './remarks.js';
import type { RowCells } from './row-cells.js';

/** Whether a row's slot is on offer. */
export interface Status {
  /** The file says that it is not. */
  taken: boolean;
  /** Why it may not be, or which words were taken to say so. This names a column but never quotes it, since a cell may hold a patient's name. */
  doubt?: string;
  /** The row is a calendar's event that keeps the doctor from other things. */
  occupies: boolean;
}

const OFFERED: Status = { taken: false, occupies: false };

/** The message may be logged, and a long cell may hold a patient's name. */
function parseStatus(cell: string): Verdict {
  if (saysFree(cell)) return 'free';
  if (isTakenStatus(cell)) return 'taken';
  throw badCsv(`${/^\S+$/.test(cell) ? quote(cell) : 'It'} is neither frei/free nor belegt/busy.`);
}

/** Outlook writes 1 for tentative, 2 for busy, 3 for free and 4 for away. */
function outlookWord(cell: string): string {
  return /^\d$/.test(cell) ? (cell === '3' ? 'free' : cell === '2' ? 'busy' : 'tentative') : fold(cell);
}

const freeIf = (free: boolean): Verdict => (free ? 'free' : 'taken');

const valuesOf = ({ rows }: ImportTable, index: number): string[] => [
  ...new Set(rows.map(({ cells }) => cells[index] ?? '')),
];

type CellReader = (cell: string, row: RowCells) => Verdict;

function cellReader({ mark, index }: MarkColumn, table: ImportTable): CellReader {
  switch (mark) {
    case 'status': {
      // A column of nothing but words such as "Kasse" or "zugelassen" is about something else.
      const isAside = (cell: string): boolean =>
        /^[-–]?$/.test(cell) ||
        (!/\d|termin|appointment/i.test(cell) && !saysFree(cell) && isPlainRemark(cell)) ||
        /^a[ck]tive?$/i.test(cell);
      return valuesOf(table, index).every(isAside) ? () => 'free' : remember(parseStatus);
    }
    case 'shownAs': {
      // A calendar makes every new event busy, so that says something only beside events that are shown as free.
      const wordOf = remember(outlookWord);
      const marksFree = valuesOf(table, index).map(wordOf).some(saysFree);
      return (cell, row) => {
        if (marksFree || !/^(busy|gebucht|beschaftigt)$/.test(wordOf(cell))) return parseStatus(wordOf(cell));
        row.notes.push('No event is shown as free, so being shown as busy says nothing');
        return 'free';
      };
    }
    case 'free':
      return remember((cell) => freeIf(saysFree(cell) || (!isTakenStatus(cell) && parseYesNo(cell))));
    case 'taken':
    case 'private':
      return remember((cell) => freeIf(/^(frei|free)$/i.test(cell) || (!isTakenStatus(cell) && !parseYesNo(cell))));
    case 'patient':
      return remember((cell) => freeIf(/^(0|nein|no)$/i.test(cell) || saysFree(cell) || isAudience(cell)));
    case 'subject': {
      const verdictOf = remember((cell) =>
        remember((own): Verdict => (isPlainOffer(cell, own) ? 'free' : saysTaken(cell) ? 'taken' : 'doubt')),
      );
      return (cell, row) => verdictOf(cell)(row.ownWords());
    }
  }
}

/** A slot is offered only if no column speaks against it or raises a doubt. */
export function statusReader(table: ImportTable): (row: RowCells) => Status {
  const marks = table.marks.map((column) => {
    const isSubject = column.mark === 'subject';
    // In a column of crosses for free slots, an empty cell means no. An event without a subject may be anything.
    const isTelling = isSubject && table.rows.some(({ cells }) => cells[column.index]);
    const ifEmpty: Verdict = column.mark === 'free' ? 'taken' : isTelling ? 'doubt' : 'free';
    const doubt = isSubject ? `${column.title} does not plainly name an offer, such as "Sprechstunde"` : undefined;
    return { ...column, read: cellReader(column, table), ifEmpty, isSubject, doubt };
  });
  const remarks = remarkColumns(table).map((column) => {
    const doubt = `${column.title} holds a remark that may mean that the slot is not free`;
    return { ...column, isSubject: false, doubt };
  });
  const columns = [...marks, ...remarks];
  return (row) => {
    let status = OFFERED;
    let isCancelled = false;
    for (const column of columns) {
      const verdict = row.mark(column, (cell) => column.read(cell, row)) ?? column.ifEmpty;
      if (verdict === 'free') continue;
      isCancelled ||= saysCancelled(row.at(column.index));
      status = {
        taken: status.taken || verdict === 'taken',
        doubt: status.doubt ?? column.doubt,
        occupies: !isCancelled && (status.occupies || column.isSubject),
      };
    }
    return status;
  };
}
