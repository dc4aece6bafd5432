import { buildSync } from 'esbuild';
import { expect, it } from 'vitest';
import { ClientError } from '../../src/client/index.js';
import { ERROR_CODES, INPUT_PROBLEMS } from '../../src/domain/errors.js';
import { checkPatient, messageFor } from '../../src/journey/index.js';
import { packageFile } from '../../src/package-files.js';
import { PATIENT } from './tab.js';

it('names every wrong field at once, each with its reason', () => {
  const problems = checkPatient({
    givenName: ' ',
    familyName: 'Eins',
    birthDate: '31.02.1980',
    insuranceNumber: 'A123456781',
  });
  expect(problems.map(({ field, reason }) => `${field} ${reason}`)).toEqual([
    'givenName REQUIRED',
    'birthDate NO_SUCH_DATE',
    'insuranceNumber CHECK_DIGIT',
    'phone REQUIRED',
  ]);
  expect(checkPatient(PATIENT)).toEqual([]);
});

it("takes Berlin's day for today", () => {
  const newborn = { ...PATIENT, birthDate: '05.01.2027' };
  expect(checkPatient(newborn, '2027-01-04T22:59:00Z')).toMatchObject([{ reason: 'IN_THE_FUTURE' }]);
  expect(checkPatient(newborn, '2027-01-04T23:00:00Z')).toEqual([]);
});

it('has German and English words for every error code and reason', () => {
  const codes = [...ERROR_CODES, 'NO_ANSWER'].map((code) => [code, { code }]);
  const reasons = INPUT_PROBLEMS.map((reason) => [reason, { code: 'BAD_USER_INPUT', reason }]);
  for (const [key, problem] of [...codes, ...reasons]) {
    const [german, english] = [messageFor(problem, 'de-AT'), messageFor(problem, 'en-GB')];
    expect([german.key, english.key]).toEqual([key, key]);
    expect(english.advice).not.toBe(german.advice);
  }
  const error = new ClientError('BAD_USER_INPUT', '', { field: 'input.patient.phone', reason: 'REQUIRED' });
  expect(messageFor(error, 'en').advice).toBe('Please enter a phone number or an email address.');
  expect(messageFor({ code: 'OF_A_NEWER_GATEWAY' }).key).toBe('INTERNAL');
});

it("needs no package, and runs the gateway's own rules", () => {
  const options = { absWorkingDir: packageFile('.'), bundle: true, write: false, metafile: true } as const;
  const files = Object.keys(buildSync({ ...options, entryPoints: ['src/journey/index.ts'] }).metafile.inputs);
  expect(files).toContain('src/domain/patient.ts');
  expect(files.filter((path) => !path.startsWith('src/'))).toEqual([]);
});
