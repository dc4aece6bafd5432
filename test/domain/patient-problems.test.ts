import { gzipSync } from 'node:zlib';
import { buildSync } from 'esbuild';
import { DateTime } from 'luxon';
import { expect, it } from 'vitest';
import { readPartialDate } from '../../src/domain/birth-date.js';
import { checkPatient } from '../../src/domain/patient.js';
import { PATIENT } from '../support/journey.js';

const check = (changes: object) => checkPatient({ ...PATIENT, ...changes }, '2027-01-04');
const reasons = (changes: object) => check(changes).problems.map(({ reason }) => reason);

it.each([
  ...['06051975', '19750506', '6.5.1975', '06 05 1975', '6. 5. 1975.', '1975/05/06', '1975.5.6', '1975-5-6'],
  ...['6. Mai 1975', '6.Mai1975', '06-MAY-1975', 'May 6, 1975', '6th of May 1975', 'May 6th 1975'],
])('reads the birth date %j', (birthDate) => expect(check({ birthDate }).patient?.birthDate).toBe('1975-05-06'));

it.each([
  ['25/05/1975', '1975-05-25'],
  ['05/25/1975', '1975-05-25'],
  ['25-05-1975', '1975-05-25'],
  ['05/05/1975', '1975-05-05'],
  ['19122012', '2012-12-19'],
  ['20121219', '2012-12-19'],
  ['00001975', '1975'],
  ['Mai 1975', '1975-05'],
  ['1. Jänner 1975', '1975-01-01'],
  ['3. Mrz. 1975', '1975-03-03'],
])('reads %j as %s', (typed, date) => expect(readPartialDate(typed)).toEqual({ date }));

it('reads every day of a leap year as Intl writes it in German and English', () => {
  const formats = ['de', 'de-AT', 'en-GB', 'en-US'].flatMap((locale) =>
    (['long', 'medium'] as const).map((dateStyle) => new Intl.DateTimeFormat(locale, { dateStyle, timeZone: 'UTC' })),
  );
  for (let day = DateTime.utc(1976); day.year === 1976; day = day.plus({ days: 1 })) {
    const read = formats.map((format) => readPartialDate(format.format(day.toMillis())).date);
    expect(new Set(read)).toEqual(new Set([day.toISODate()]));
  }
});

it.each([
  ['birthDate', ' ', 'REQUIRED'],
  ['birthDate', 'gestern', 'MALFORMED'],
  ['birthDate', '6051975', 'MALFORMED'],
  ['birthDate', '6. Ju 1975', 'MALFORMED'],
  ['birthDate', '31.02.1980', 'NO_SUCH_DATE'],
  ['birthDate', '29. Februar 1900', 'NO_SUCH_DATE'],
  ['birthDate', '13/13/1980', 'NO_SUCH_DATE'],
  ['birthDate', '05/06/1975', 'AMBIGUOUS_DATE'],
  ['birthDate', '06.05.25', 'AMBIGUOUS_DATE'],
  ['birthDate', '01.01.2080', 'IN_THE_FUTURE'],
  ['birthDate', '01.01.1875', 'OUT_OF_RANGE'],
  ['insuranceNumber', 'A00050001', 'MALFORMED'],
  ['insuranceNumber', 'A000500016', 'CHECK_DIGIT'],
  ['givenName', 'x'.repeat(255), 'TOO_LONG'],
  ['email', 'a@b', 'MALFORMED'],
])('refuses the %s %j as %s', (field, typed, reason) => {
  expect(check({ [field]: typed }).problems).toMatchObject([{ field: `input.patient.${field}`, reason }]);
});

it.each(['06.05.1975', '6. 5. 1975', '06.05.75', '1975-05-06', '06/05/1975', '06 05 1975', '05/1975', '6. Mai 1975'])(
  'refuses the date %j as a phone number',
  (phone) => expect(reasons({ phone })).toEqual(['LOOKS_LIKE_A_DATE']),
);

it.each(['06051975', '06051 975', '030/1975', '030-12-1975', '06.05.19.75.12', '12 05 75', '+49 6 05 1975'])(
  'takes %j as a phone number',
  (phone) => expect(reasons({ phone })).toEqual([]),
);

it('asks for a way to get in touch only if none was typed', () => {
  expect(reasons({ email: '' })).toEqual(['REQUIRED']);
  expect(reasons({ email: 'wrong' })).toEqual(['MALFORMED']);
});

it('is small in a browser, and needs nothing from outside the domain', () => {
  const { outputFiles, metafile } = buildSync({
    entryPoints: ['src/domain/patient.ts'],
    bundle: true,
    minify: true,
    format: 'esm',
    write: false,
    metafile: true,
  });
  expect(Object.keys(metafile.inputs).filter((path) => !path.startsWith('src/domain/'))).toEqual([]);
  expect(gzipSync(outputFiles[0].contents).length).toBeLessThan(4000);
});
