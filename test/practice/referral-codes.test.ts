import { describe, expect, it } from 'vitest';
import { parseReferralCode } from '../../src/domain/referral-code.js';
import { ANR_SYSTEM } from '../../src/fhir/dritte/codes.js';
import { validateResource } from '../../src/fhir/validation/index.js';
import { readReferral } from '../../src/inventory/referrals.js';
import { dumpTables, specialty } from '../support/inventory.js';
import { usePracticeSide } from './practice-side.js';
import { codeRequestOf, urgency, wire } from './resources.js';

const side = usePracticeSide();
const PATH = '/vca/$vermittlungscode_anfordern';
const BSNR = '999000003';

const priority = (code: string) => ({ system: 'http://hl7.org/fhir/request-priority', code });
const doctor = (elements: object) => ({
  ueberweisenderArzt: { resource: { resourceType: 'Practitioner', ...elements } },
});

async function requestCode(replaced = {}) {
  const client = await side.clientFor(BSNR);
  const { body } = await client.post(PATH, codeRequestOf(BSNR, replaced)).expect(200);
  const [{ valueIdentifier: identifier }, { valueUri: url }] = body.parameter;
  const referral = await readReferral(side.database, parseReferralCode(identifier.value, 'code'), 'code');
  return { names: body.parameter.map(({ name }) => name), identifier, url, referral };
}

describe('a practice that requests a referral code', () => {
  it('gets it hyphenated and as profiled, urgent and bound to the specialty', async () => {
    const { names, identifier, url, referral } = await requestCode();
    expect(names).toEqual(['vermittlungscode', 'url']);
    expect(identifier.value).toMatch(/^\w{4}-\w{4}-\w{4}$/);
    expect(validateResource(identifier, { wire })).toEqual([]);
    expect(url).toBe(`${side.url}/#code=${identifier.value}`);
    expect(referral).toMatchObject({ status: 'FREE', urgency: 'URGENT', specialties: [specialty('525')] });
  });

  it.each([
    ['ACUTE', 'SNOMED CT', urgency('709122007')],
    ['ROUTINE', 'SNOMED CT', urgency('50811001')],
    ['ACUTE', 'a priority', priority('asap')],
    ['ROUTINE', 'a priority', priority('routine')],
  ])('may ask for %s as %s', async (expected, _, valueCoding) => {
    const { referral } = await requestCode({ dringlichkeit: { valueCoding } });
    expect(referral.urgency).toBe(expected);
  });

  it('may name the doctor without an ANR', async () => {
    const { referral } = await requestCode(doctor({ name: [{ text: 'Dr. Beispiel Eins' }] }));
    expect(referral.status).toBe('FREE');
  });

  it("leaves the patient's data neither in the database nor in the log", async () => {
    const resource = { resourceType: 'Patient', name: [{ family: 'Überwiesen' }], birthDate: '2002' };
    const { identifier } = await requestCode({ patient: { resource }, bsnr: { valueIdentifier: { value: BSNR } } });
    expect(JSON.stringify([await dumpTables(side.database), side.log])).not.toContain('Überwiesen');
    expect(side.log.join()).not.toContain(identifier.value);
  });

  it.each([
    ['no specialty', { leistungsmerkmale: null }, /leistungsmerkmale/],
    ['no BSNR', { bsnr: null }, /bsnr/],
    ['a short BSNR', { bsnr: { valueString: '123' } }, /nine digits/],
    ['no doctor', { ueberweisenderArzt: null }, /ueberweisenderArzt/],
    ['a short ANR', doctor({ identifier: [{ system: ANR_SYSTEM, value: '123' }] }), /ANR has seven or nine/],
    ['an unknown priority', { dringlichkeit: { valueCoding: priority('stat') } }, /asap, urgent, routine/],
    ['an unknown urgency', { dringlichkeit: { valueCoding: urgency('1') } }, /50811001/],
    ['a misspelt parameter', { dringlichkiet: { valueCoding: urgency('50811001') } }, /dringlichkiet/],
  ])('is refused with VCA000 for %s', async (_, replaced, cause) => {
    const client = await side.clientFor(BSNR);
    const outcome = await side.expectRefusal(() => client.post(PATH, codeRequestOf(BSNR, replaced)), cause);
    expect(outcome.issue[0].details.coding[0]).toMatchObject({
      code: 'VCA000',
      display: expect.stringMatching(/^Sonstiger Fehler\. /),
    });
    expect(outcome.issue[0].expression).toBeUndefined();
  });
});
