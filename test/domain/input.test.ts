import { describe, expect, it } from 'vitest';
import { parsePatient } from '../../src/domain/patient.js';
import { parsePostalCode } from '../../src/domain/postal-code.js';
import { formatReferralCode, generateReferralCode, parseReferralCode } from '../../src/domain/referral-code.js';
import { patient } from '../support/inventory.js';

describe('a referral code', () => {
  it.each(['xn6p-f4hp-z5kx', 'XN6P F4HP Z5KX', 'XN6P–F4HP–Z5KX', 'XN6PF4HPZ5KX\r\n', '\u00a0XN6P‑F4HP‑Z5KX'])(
    'is read from %j',
    (typed) => expect(parseReferralCode(typed, 'code')).toBe('XN6PF4HPZ5KX'),
  );

  it('is refused with the characters that never occur', () => {
    expect(() => parseReferralCode('A1B2-C3D4-E5F6', 'code')).toThrow(/holds "1", "3", "E"\./);
  });

  it('is refused with its length, and is not repeated', () => {
    expect(() => parseReferralCode('XN6P-F4HP-Z5K', 'code')).toThrow(/^A referral code has 12 [^X]* has 11\.$/);
  });

  it('is generated from the whole alphabet, and never twice', () => {
    const codes = Array.from({ length: 2000 }, generateReferralCode);
    expect(new Set(codes).size).toBe(2000);
    expect([...new Set(codes.join(''))].sort().join('')).toBe('2456789ABCDFGHJKLMNPQRSTUVWXYZ');
    expect(codes.map((code) => parseReferralCode(formatReferralCode(code), 'code'))).toEqual(codes);
  });
});

describe('a postal code', () => {
  it.each(['01097', ' 01097 ', 'D-01097', 'de 01097'])('is read from %j', (typed) => {
    expect(parsePostalCode(typed, 'plz')).toBe('01097');
  });

  it('is refused without its leading zero, which the error suggests', () => {
    expect(() => parsePostalCode('1097', 'plz')).toThrow('Did you mean 01097?');
  });
});

describe('a patient', () => {
  const parse = (changes: object) => parsePatient({ ...patient, ...changes }, '2027-01-04');

  it('is trimmed, and an empty field counts as left out', () => {
    const typed = {
      givenName: ' Test & <Person> ',
      insuranceNumber: 'a 123456780',
      phone: '+49 (30) 231/25',
      email: '',
    };
    expect(parse(typed)).toMatchObject({ givenName: 'Test & <Person>', insuranceNumber: 'A123456780', email: null });
  });

  it.each([
    ['givenName', { givenName: '  ' }],
    ['familyName', { familyName: 'Ei\0ns' }],
    ['familyName', { familyName: 'x'.repeat(255) }],
    ['birthDate', { birthDate: '2027-01-05' }],
    ['birthDate', { birthDate: '1899-12-31' }],
    ['insuranceNumber', { insuranceNumber: '1234567890' }],
    ['phone', { email: null }],
    ['phone', { phone: 'call me' }],
    ['email', { email: 'test@example' }],
    ['address.city', { address: { street: 'Teststraße 1', postalCode: '10115', city: '' } }],
  ])('is refused for its %s', (field, changes) => {
    expect(() => parse(changes)).toThrow(
      expect.objectContaining({
        code: 'BAD_USER_INPUT',
        details: expect.objectContaining({ field: `input.patient.${field}` }),
      }),
    );
  });
});
