import type { PostalCodes } from '../../domain/lookups.js';
import { parsePostalCodeCell } from '../../geo/coordinates.js';
import { badCsv } from '../../text/csv.js';
import { fold, quote } from '../../text/fold.js';
import { remember } from '../../text/remember.js';
import { parseName, parseText } from './cells.js';
import type { ImportTable } from './columns.js';
import type { RowCells } from './row-cells.js';

export interface AddressCells {
  postalCode?: string;
  street?: string | null;
  city?: string | null;
}

const ROOM =
  /(raum|zimmer|\bzi|kabine|\broom|\blabor|\bop|\betage|\bog|\beg|\bbehandlung|\bstuhl|\bsaal) ?(\d\S*|[a-z]|[ivx]+)$|^(\d+|online|video\S*|praxis|labor|empfang|\S*(sprech|behandlungs|untersuchungs|warte|arzt)(raum|zimmer))$/;

export function addressReader(table: ImportTable, postalCodes: PostalCodes): (row: RowCells) => AddressCells {
  const postalCodeOf = remember(parsePostalCodeCell);
  const textOf = remember(parseText);
  const nameOf = remember(parseName);
  const isRoom = remember((city) => ROOM.test(fold(city)));
  const isVenue = table.isCalendar && fold(table.title('city')) === 'ort';
  /** The place that the postal code belongs to, if that is another. */
  const otherPlace = remember((pair) => {
    const [postalCode, city] = [pair.slice(0, 5), pair.slice(6)];
    const name = postalCodes.find(postalCode)?.name ?? postalCode;
    return name === postalCode || fold(name) === fold(city) || postalCodes.suggest(pair, 1)[0] ? undefined : name;
  });

  function cityOf(row: RowCells, postalCode: string | undefined): string | null | undefined {
    const city = row.erasable('city', isVenue ? String : textOf);
    if (!city || !postalCode) return city;
    const other = otherPlace(`${postalCode} ${city}`);
    const named = postalCodes.find(postalCode) !== undefined;
    if (((other || !named) && isRoom(city)) || (isVenue && (other || !named || /[\d,\n]/.test(city) || isRoom(city)))) {
      row.notes.push(`${table.title('city')} names a room or a venue, and is not stored as the city`);
      return undefined;
    }
    if (other) row.notes.push(`The postal code ${postalCode} belongs to ${other}, not to ${quote(city)}`);
    return isVenue ? row.optional('city', textOf) : city;
  }

  function streetOf(row: RowCells): string | null | undefined {
    const street = row.erasable('street', nameOf);
    const parts = [row.erasable('houseNumber', parseHouseNumber), row.erasable('houseSuffix', textOf)];
    const number = parts.filter(Boolean).join(/^\p{L}$/u.test(parts[1] ?? '') ? '' : ' ');
    if (number === '' || street?.endsWith(` ${number}`)) return street;
    if (street) return row.attempt(table.title('street'), () => textOf(`${street} ${number}`));
    row.notes.push('A house number without a street is not stored');
    return street;
  }

  return (row) => {
    const postalCode = row.required('postalCode', postalCodeOf);
    return { postalCode, street: streetOf(row), city: cityOf(row, postalCode) };
  };
}

function parseHouseNumber(cell: string): string {
  if (
    /^\d{4}-\d\d-\d\d|^\d\d?\.\d\d?\.\d|^\d\d?[. -]+(jan|feb|m[aär]|apr|ju[nl]|aug|sep|o[kc]t|nov|de[zc])/i.test(cell)
  ) {
    throw badCsv(`The spreadsheet has turned this number into the date ${quote(cell)}. Format the column as text.`);
  }
  return parseText(cell.replace(/^(\d+)[.,]0{1,2}$/, '$1'));
}
