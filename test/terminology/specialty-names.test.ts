import { describe, expect, it } from 'vitest';
import { parseSpecialtyCell } from '../../src/inventory/import/code-cells.js';
import { WBO_SYSTEM } from '../../src/terminology/systems.js';
import { createTerminology } from '../../src/terminology/terminology.js';

const terminology = createTerminology();
const found = (query: string) => terminology.specialties(query).map(({ coding }) => coding.code);
const imported = (cell: string) => parseSpecialtyCell(cell, terminology).code;

describe('a specialty', () => {
  it.each([
    ['Facharzt für Orthopädie', '512'],
    ['Fachärztin für Urologie', '200'],
    ['FÄ/FA Neurologie', '142'],
    ['FA f. Allgemeinmedizin', '010'],
    ['FAe fuer Innere Medizin u. Kardiologie', '525'],
    ['Fachärzte für Hals-, Nasen- und Ohrenheilkunde', '060'],
    ['Facharzt/-ärztin für Haut- & Geschlechtskrankheiten', '070'],
    ['FA Kinder- und Jugendpsychiatrie und -psychotherapie', '102'],
    ['Orthopädin und Unfallchirurgin', '512'],
    ['Hausärzte', '010'],
    ['Hausärzt*innen', '010'],
    ['Hausarztpraxis', '010'],
    ['Hausärztin / Hausarzt', '010'],
    ['Haus\u00adarzt', '010'],
    ['Praktische Ärzte', '001'],
    ['HNO-Ärztinnen', '060'],
    ['Augenfachärztin', '030'],
    ['Gynäkologinnen', '050'],
    ['Urolog(inn)en', '200'],
    ['Orthopäden', '512'],
    ['Internisten', '080'],
    ['Kardiologische Praxis', '525'],
    ['Kinder- und Jugendärztin', '341'],
    ['Psychologische Psychotherapeutin', '470'],
    ['Psychotherapeutische Sprechstunde', '470'],
    ['Kinder- und Jugendlichenpsychotherapeuten', '471'],
    ['Psychiaterinnen', '147'],
    ['Facharzt für Nervenheilkunde', '140'],
    ['Facharzt für Psychiatrie', '141'],
    ['FÄ Neurologie, Psychiatrie und Psychotherapie', '149'],
    ['SP Forensische Psychiatrie', '533'],
    ['Geriatrie (Psychiatrie)', '550'],
    ['W010', '010'],
    ['\u202dwbo 550\u202c', '550'],
    [`${WBO_SYSTEM}|200`, '200'],
  ])('is found and imported as %j', (text, code) => {
    expect([found(text)[0], imported(text)]).toEqual([code, code]);
  });

  it.each([
    ['GP', '010'],
    ['family doctor', '010'],
    ['pediatrician', '341'],
    ['Paediatricians', '341'],
    ['pediatrici', '341'],
    ["children's doctor", '341'],
    ['eye doctor', '030'],
    ['opthalmologist', '030'],
    ['ENT', '060'],
    ['ear, nose and throat specialist', '060'],
    ['gynaecologist', '050'],
    ['OB/GYN', '050'],
    ['orthopaedic surgeon', '512'],
    ['child psychiatrist', '102'],
    ['cardio', '525'],
    ['I need a dermatologist', '070'],
    ['Termin Hautarzt', '070'],
    ['Termin beim Hautartz', '070'],
    ['Augenarzt in meiner Nähe', '030'],
  ])('is found first for %j', (query, code) => expect(found(query)[0]).toBe(code));

  it.each(['dentist', 'pediatric dentist', 'Termin Zahnarzt', 'physical therapist', 'Termin', 'doctor'])(
    'is not found for %j',
    (query) => expect(found(query)).toEqual([]),
  );

  it('is found at every letter while its name is typed', () => {
    for (const name of ['Urologie', 'Urologin', 'Facharzt für Urologie']) {
      for (let end = name.indexOf('Uro') + 3; end <= name.length; end++) {
        expect(found(name.slice(0, end)), name.slice(0, end)).toEqual(['200']);
      }
    }
  });

  it('is found inside a compound, after the better matches, and despite a typo', () => {
    expect(found('Psychiatrie')).toEqual(['141', '147', '149', '533', '550', '102']);
    expect([found('Urologe'), found('Kardoilogie')]).toEqual([['200'], ['525']]);
  });

  it('keeps the code that a bare word has in released spreadsheets', () => {
    expect(['Psychiatrie', 'Psychiater', 'Nervenarzt', 'Kinder- und Jugendärzte'].map(imported)).toEqual([
      '147',
      '147',
      '142',
      '09',
    ]);
  });

  it('is imported from a code with its name, unless the two disagree', () => {
    expect(['010 - Allgemeinmedizin', 'Psychiatrie (141)'].map(imported)).toEqual(['010', '141']);
    expect(() => imported('010 Urologie')).toThrow('not a known specialty');
  });

  it.each([
    ['Facharzt für Urolgie', 'Urologie'],
    ['Algemeinmedizin', 'Allgemeinmedizin'],
    ['Gastro', 'Gastroenterologie'],
  ])('is suggested for %j', (cell, name) => expect(() => imported(cell)).toThrow(`Did you mean ${name}?`));

  it.each(['Virologie', 'Facharzt für Chirurgie', 'Kinderchirurgie', 'Physiotherapeut', 'Zahnarzt', 'Arzt', 'FA'])(
    'is not suggested for %j',
    (cell) => expect(() => imported(cell)).toThrow('Give one WBO code'),
  );

  it('that is unknown is named with the remedy, unless it may be a referral code', () => {
    expect(() => terminology.parseSpecialty('W999', '')).toThrow(/"W999" is not known.*WBO\|999.*TERMINOLOGY_DIR/);
    expect(() => terminology.parseSpecialty('XNAP-FBHP-ZCKX', '')).toThrow('The specialty is not known');
  });
});
