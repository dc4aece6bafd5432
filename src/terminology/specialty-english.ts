import type { Coding } from '../domain/types.js';
import { fold } from '../text/fold.js';
import { englishName } from './english-names.js';
import type { SpecialtyName } from './specialty-names.js';
import { WBO_SYSTEM } from './systems.js';

/** By WBO code, besides the name that is shown. One form of each word is enough, and "doctor" is left out. */
const EVERYDAY_WORDS: Partial<Record<string, string>> = {
  '010': 'GP, PCP, general practitioner, general medicine, family, family medicine, family practice, primary care',
  '030': 'eye, oculist',
  '050': "gynecology, obstetrics, OB-GYN, gyno, women's, women's health",
  '060': 'ENT, ear, otolaryngology, otorhinolaryngology',
  '070': 'dermatology, skin',
  '102': 'child psychiatry, pediatric psychiatry',
  '142': 'nerve',
  '147': 'psychiatry',
  '314': 'genetics',
  '341': "children's, child, kids, baby",
  '470': 'psychology, therapist, counselling, mental health',
  '471': 'child psychotherapy, child psychology, child therapist',
  '512': 'orthopedics, orthopedic surgery, bone',
  '522': 'endocrinology, diabetes, hormone, thyroid',
  '523': 'stomach',
  '524': 'hematology, oncology, cancer',
  '525': 'heart',
  '526': 'kidney',
  '527': 'pulmonology, pneumology, lung',
  '535': 'X-ray, MRI',
};

const FILLER = /^(?:doctors?|docs?|physicians?|specialists?|clinic|and|s)$/;
/** Pediatrics, pediatrician; urology, urologist; surgery, surgeon. */
const ENDING = /(?<=.{4})(?:y|ists?|ic(?:s|al|ians?|ists?)?)$|(?<=surge)(?:ry|ons?)$|(?<=.{3})s$/;

export function englishWords(text: string): SpecialtyName {
  // British spelling has paediatrics.
  const all = fold(text.slice(0, 200).replace(/ae/gi, 'e')).split(' ');
  const words = all.filter((word) => !FILLER.test(word));
  return words.length > 0
    ? { words, stems: words.map((word) => word.replace(ENDING, '')) }
    : { words: all, stems: all };
}

export function englishNamesOf(coding: Coding): SpecialtyName[] {
  const everyday = coding.system === WBO_SYSTEM ? EVERYDAY_WORDS[coding.code]?.split(', ') : [];
  return [englishName(coding) ?? [], everyday ?? []].flat().map(englishWords);
}
