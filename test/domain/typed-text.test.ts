import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { parsePartialDate } from '../../src/domain/birth-date.js';
import { parsePatient } from '../../src/domain/patient.js';
import { parsePostalCode, unknownPostalCode } from '../../src/domain/postal-code.js';
import { parseReferralCode } from '../../src/domain/referral-code.js';
import { cleanText } from '../../src/domain/typed-text.js';
import { patientResource, readPatient } from '../../src/fhir/patient.js';

const TODAY = '2027-01-04';
const patient = { givenName: 'Testperson', familyName: 'Eins', birthDate: '1980-01-31', email: 'test@example.org' };
const parse = (changes: object) => parsePatient({ ...patient, ...changes }, TODAY);
const pasted = (text: string) => `\u202d${text}\u202c`;

describe('typed text', () => {
  it.each([
    ['\u2066Anna\u2069\u00a0\u202fLena\ufeff\n', 'Anna Lena'],
    ['Mu\u0308l\u00adler\u200d', 'Müller'],
    ['\u3164\u2800\u2060', ''],
    ['علی\u200cرضا', 'علی\u200cرضا'],
    ['Yılmaz-O’Neil', 'Yılmaz-O’Neil'],
  ])('%j is cleaned to %j', (typed, clean) => expect(cleanText(typed)).toBe(clean));

  it('stays as it is when it is cleaned again', () => {
    const texts = fc.string({ unit: fc.constantFrom(...'a ü\u0308\u200b\u200c\u200dع\u00a0\n\u2800') });
    fc.assert(
      fc.property(texts, (text) => cleanText(cleanText(text)) === cleanText(text)),
      { seed: 1, numRuns: 2000 },
    );
  });

  it('may be a pasted referral code', () => {
    expect(parseReferralCode(pasted('ＸN6P\u2212F4HP\u2060-Z5KX'), 'code')).toBe('XN6PF4HPZ5KX');
  });
});

describe('a postal code', () => {
  it.each([
    pasted('01097'),
    '01097 Dresden',
    'D-01097 Dresden-Neustadt',
    'Dresden, 01097',
    'PLZ: 01097',
    '01 097',
    '01097,',
    '０１０９７',
    '٠١٠٩٧',
    'Teststraße 12-14, 01097 Dresden',
  ])('is read from %j', (typed) => expect(parsePostalCode(typed, 'plz')).toBe('01097'));

  it.each(['010970', '01097 10115', '01097 oder 10115', '01097-1234', 'F-75008 Paris', 'Postfach 10115', '01097x'])(
    'is not guessed from %j',
    (typed) => expect(() => parsePostalCode(typed, 'plz')).toThrow('has five digits'),
  );

  it("that is unknown points to the street address's code", () => {
    expect(unknownPostalCode('11011').message).toMatch(/bulk recipient.*street address/);
  });
});

describe('a patient', () => {
  it.each([
    ['phone', pasted('+49\u00a030\u00a023125\u2011001'), '+49 30 23125-001'],
    ['phone', 'tel:+493023125001', '+493023125001'],
    ['phone', 'Tel.: (030) 23125001,', '(030) 23125001'],
    ['phone', '۰۳۰ ۲۳۱۲۵۰۰۱', '030 23125001'],
    ['email', 'a@example.org,', 'a@example.org'],
    ['email', 'MAILTO:a@example.org?subject=Termin', 'a@example.org'],
    ['email', '"Eins, Test" <a@example.org>;', 'a@example.org'],
    ['email', pasted('a＠example.org.'), 'a@example.org'],
    ['email', 'o’neil+termin@bücher.example', "o'neil+termin@bücher.example"],
    ['insuranceNumber', pasted('a 000-500-015'), 'A000500015'],
    ['insuranceNumber', 'X110411675', 'X110411675'],
    ['birthDate', '1900', '1900'],
    ['birthDate', '2027-01', '2027-01'],
  ])('has the %s %j read as %j', (field, typed, value) => expect(parse({ [field]: typed })[field]).toBe(value));

  it.each([
    ['email', 'a..b@example.org', 'two dots in a row'],
    ['email', 'a.@example.org', 'beside the @'],
    ['email', 'a@example,org', 'comma'],
    ['email', 'a@example.org; b@example.org', 'more than one @'],
    ['email', 'a b@example.org', 'space'],
    ['email', 'mail:a@example.org', 'cannot stand there'],
    ['email', 'a@example.org/', 'no whole domain'],
    ['email', 'a@-example.org', 'no whole domain'],
    ['email', 'a@example.o', 'no whole domain'],
    ['givenName', '\u200b', 'is required'],
    ['familyName', '\u3164 \u0301', 'is required'],
    ['familyName', 'Ei\u2028ns', 'line break'],
    ['insuranceNumber', 'A000500016', 'check digit'],
    ['insuranceNumber', 'X110416175', 'check digit'],
    ['birthDate', '2027-02', 'future'],
    ['birthDate', '1899', 'before 1900'],
  ])('is refused for the %s %j', (field, typed, cause) => {
    expect(() => parse({ [field]: typed })).toThrow(
      expect.objectContaining({
        message: expect.stringContaining(cause),
        details: expect.objectContaining({ field: `input.patient.${field}` }),
      }),
    );
  });

  it.each([
    [pasted('01097 Dresden'), '01097'],
    ['1012 AB', '1012 AB'],
    ['12345-6789', '12345-6789'],
  ])('lives at %j', (postalCode, read) => {
    expect(parse({ address: { street: 'Teststraße 1', postalCode, city: 'Ort' } }).address?.postalCode).toBe(read);
  });
});

describe('a date of birth', () => {
  it.each([
    ['00.00.1975', '1975'],
    ['1975-00-00', '1975'],
    ['00.05.1975', '1975-05'],
    ['5/1975', '1975-05'],
    ['1975-05', '1975-05'],
    [pasted('1. 5. 1975'), '1975-05-01'],
    ['31.00.1975', undefined],
    ['1975-13', undefined],
    ['29.02.1975', undefined],
    ['00.00.0000', undefined],
  ])('%j is %j', (typed, date) => expect(parsePartialDate(typed)).toBe(date));
});

describe('a FHIR Patient', () => {
  const street = { type: 'both', line: ['Teststraße 1'], postalCode: '01097', city: 'Dresden' };
  const box = { type: 'postal', line: ['Postfach 12 34'], postalCode: '01001', city: 'Dresden' };
  const read = (changes: object) => readPatient({ ...patientResource(parse({})), ...changes }, 'Patient', TODAY);

  it.each([
    box,
    { ...box, type: undefined },
    { ...street, line: ['Büroweg 2'], use: 'work' },
    { ...street, line: ['Altweg 3'], period: { end: '2026' } },
  ])('gives its street, not %j', (first) => {
    expect(read({ address: [first, street] }).address?.street).toBe('Teststraße 1');
  });

  it('keeps a post-office box as one, if it has no street', () => {
    expect(patientResource(read({ address: [{ ...box, line: ['12 34'] }] })).address).toEqual([box]);
  });

  it('may have a partial date of birth, and ranked numbers', () => {
    const telecom = [2, 1].map((rank) => ({ system: 'phone', value: pasted(`030 2312500${rank}`), rank }));
    expect(read({ birthDate: '1975-05', telecom })).toMatchObject({ birthDate: '1975-05', phone: '030 23125001' });
  });
});
