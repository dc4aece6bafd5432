import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { GatewayError, SetupError } from '../../src/domain/errors.js';
import { nearGermany } from '../../src/geo/coordinates.js';
import { distanceKm } from '../../src/geo/distance.js';
import { loadPostalCodes } from '../../src/geo/postal-codes.js';
import { parsePostalFile } from '../../src/geo/postal-file.js';
import { damaged } from '../support/damage.js';
import { referenceDir } from '../support/environment.js';

const parse = (text: string, encoding: BufferEncoding = 'utf8') => parsePostalFile(Buffer.from(text, encoding));
const geoNames = (country: string, code: string, name: string, latitude: number, longitude: number) =>
  [country, code, name, 'Testland', 'TL', '', '00', 'Testkreis', '00000', latitude, longitude, ''].join('\t');

describe('POSTAL_CODES_FILE', () => {
  it('reads plz,lat,lon and sorts by code', () => {
    expect(parse('plz,lat,lon\n80331,48.1,11.5\n01097,51,13.75\n')).toEqual([
      { postalCode: '01097', names: [], position: { latitude: 51, longitude: 13.75 } },
      { postalCode: '80331', names: [], position: { latitude: 48.1, longitude: 11.5 } },
    ]);
  });

  it('reads what German Excel saves', () => {
    expect(
      parse('Meine Liste;;;\r\nPLZ;Ort;Breitengrad;Längengrad\r\n\r\n1097;Teststädt;51,5;13,75\r\n', 'latin1'),
    ).toEqual([{ postalCode: '01097', names: ['Teststädt'], position: { latitude: 51.5, longitude: 13.75 } }]);
  });

  it("reads GeoNames' export: Germany only, and the median of a code's rows", () => {
    const rows = [
      geoNames('AT', '1097', 'Anderswo', 48.2, 16.4),
      geoNames('DE', '01097', 'Testdorf', 51.1, 13.1),
      geoNames('DE', '01097', 'Firma "Fern"', 48, 9),
      geoNames('DE', '01097', 'Testdorf', 51.2, 13.2),
    ];
    expect(parse(rows.join('\n'))).toEqual([
      { postalCode: '01097', names: ['Testdorf', 'Firma "Fern"'], position: { latitude: 51.1, longitude: 13.1 } },
    ]);
  });

  it("reads GeoNames' export after a spreadsheet has saved it again", () => {
    const row = geoNames('DE', '01097', 'Testdorf', 51.1, 13.1);
    expect(parse(row.replaceAll('\t', ';').replaceAll('.', ',').replace('01097', '1097'))).toEqual(parse(row));
  });

  it.each([
    ['01097,13.7,51.1', /line 2: .* swapped/],
    ['01097,51,1,13,7', /line 2: The row has 5 cells/],
    ['01097,51.123.456,13', /line 2: The latitude "51.123.456" is not a number/],
    ['01097,51', /line 2: The longitude is missing/],
    ['123,51,13', /line 2: The postal code "123"/],
    ['', /no German postal code/],
  ])('refuses the row %j and names the cause', (row, cause) => {
    expect(() => parse(`plz,lat,lon\n${row}`)).toThrow(cause);
  });

  it('names the setting when the file is missing', () => {
    expect(() => loadPostalCodes('no-such-file.csv')).toThrow(/^POSTAL_CODES_FILE: cannot read no-such-file.csv/);
  });

  it('gives sound areas or a clean error for damaged files', () => {
    const files = fc.oneof(
      damaged('plz;lat;lon;ort\n01097;51,1;13,7;"Test; Ort"\n80331;48.1;11.5;Probe\n'),
      damaged(`${geoNames('DE', '01097', 'Testdorf', 51.1, 13.1)}\n${geoNames('DE', '80331', 'Probe', 48, 11)}`),
    );
    const property = fc.property(files, (text) => {
      try {
        return parse(text).every(({ postalCode, position }) => /^\d{5}$/.test(postalCode) && nearGermany(position));
      } catch (error) {
        return error instanceof SetupError || error instanceof GatewayError;
      }
    });
    fc.assert(property, { seed: 1, numRuns: 1000 });
  });

  it.skipIf(!referenceDir)('replaces the table with the GeoNames CSV, bulk recipients included', () => {
    const shipped = loadPostalCodes();
    const table = loadPostalCodes(join(referenceDir!, 'reference/postal/geonames_zipcodes.de.csv'));
    expect(table.all().length).toBeGreaterThan(shipped.all().length + 1000);
    expect(distanceKm(table.find('01097')!.position, shipped.find('01097')!.position)).toBeLessThan(5);
    expect(table.suggest('Muenchen', 1)[0].name).toBe('München');
  });
});
