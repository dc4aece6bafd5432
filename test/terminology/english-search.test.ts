import { expect, it } from 'vitest';
import { createTerminology } from '../../src/terminology/terminology.js';

const terminology = createTerminology();

it.each([
  ['GP', '010'],
  ['general practice', '010'],
  ['eye doctor', '030'],
  ['Ophthalmologist', '030'],
  ['gynaecologist', '050'],
  ['gynecologist', '050'],
  ['ENT', '060'],
  ['ear, nose', '060'],
  ['dermatologist', '070'],
  ['paediatrician', '341'],
  ['cardiologist', '525'],
  ['dentist', undefined],
])('finds %j in English', (text, code) => {
  expect(terminology.specialties(text)[0]?.coding.code).toBe(code);
});
