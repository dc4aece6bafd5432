import { fold } from '../text/fold.js';
import type { SpecialtyName } from './specialty-names.js';

/** By WBO code. One form of each word is enough, and words such as "doctor" are left out. */
const NAMES: Partial<Record<string, string>> = {
  '010':
    'GP, general practitioner, general practice, general medicine, general, family, family medicine, family practice, primary care, PCP',
  '030': 'eye, ophthalmology, oculist',
  '050': "gynecology, obstetrics, obstetrics and gynecology, OB-GYN, gyno, women's, women's health",
  '341': "pediatrics, children's, child, kids, baby",
  '470': 'psychotherapy, psychology, therapist, counselling, mental health',
  '471': 'child psychotherapy, child psychology, child therapist, child and adolescent psychotherapy',
  '060': 'ENT, ear nose and throat, ear, otolaryngology, otorhinolaryngology',
  '070': 'dermatology, skin',
  '080': 'internal medicine',
  '102': 'child psychiatry, child and adolescent psychiatry, pediatric psychiatry',
  '142': 'neurology, nerve',
  '147': 'psychiatry',
  '200': 'urology',
  '314': 'genetics, human genetics',
  '512': 'orthopedics, orthopedic surgery, trauma surgery, bone',
  '522': 'endocrinology, diabetology, diabetes, hormone, thyroid',
  '523': 'gastroenterology, stomach',
  '524': 'hematology, oncology, cancer',
  '525': 'cardiology, heart',
  '526': 'nephrology, kidney',
  '527': 'pulmonology, pneumology, lung, respiratory',
  '528': 'rheumatology',
  '533': 'forensic psychiatry',
  '534': 'psychosomatics, psychosomatic medicine',
  '535': 'radiology, X-ray, MRI',
  '550': 'geriatric psychiatry',
};

const FILLER = /^(?:doctors?|docs?|physicians?|specialists?|clinic|and|s)$/;
/** Pediatrics, pediatrician; urology, urologist; surgery, surgeon. */
const ENDING = /(?<=.{4})(?:y|ists?|ic(?:s|al|ians?|ists?)?)$|(?<=surge)(?:ry|ons?)$|(?<=.{3})s$/;

export function englishName(text: string): SpecialtyName {
  // British spelling has paediatrics.
  const all = fold(text.slice(0, 200).replace(/ae/gi, 'e')).split(' ');
  const words = all.filter((word) => !FILLER.test(word));
  return words.length > 0
    ? { words, stems: words.map((word) => word.replace(ENDING, '')) }
    : { words: all, stems: all };
}

export function englishNamesOf(wboCode: string): SpecialtyName[] {
  return NAMES[wboCode]?.split(', ').map(englishName) ?? [];
}
