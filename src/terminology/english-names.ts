import { tokenOf } from '../domain/coding.js';
import type { Coding } from '../domain/types.js';
import {
  ACCESSIBILITY_SYSTEM,
  ARZTGRUPPE_SYSTEM,
  BCP47_SYSTEM,
  FACHGEBIET_GROB_SYSTEM,
  KBV_LANGUAGE_SYSTEM,
  SERVICES_SYSTEM,
  WBO_SYSTEM,
} from './systems.js';

/** Our own translations of the built-in codes, in words that patients know. The KBV publishes none. */
const NAMES: Record<string, Record<string, string>> = {
  [WBO_SYSTEM]: {
    '001': 'General practitioner',
    '010': 'General practice',
    '030': 'Ophthalmology',
    '050': 'Gynaecology and obstetrics',
    '060': 'Ear, nose and throat',
    '070': 'Dermatology and venereology',
    '080': 'Internal medicine',
    '102': 'Child and adolescent psychiatry',
    '140': 'Neurology and psychiatry',
    '141': 'Psychiatry',
    '142': 'Neurology',
    '147': 'Psychiatry and psychotherapy',
    '149': 'Neurology, psychiatry and psychotherapy',
    '200': 'Urology',
    '314': 'Human genetics',
    '341': 'Paediatrics',
    '470': 'Psychotherapy',
    '471': 'Child and adolescent psychotherapy',
    '512': 'Orthopaedics and trauma surgery',
    '522': 'Endocrinology and diabetology',
    '523': 'Gastroenterology',
    '524': 'Haematology and oncology',
    '525': 'Cardiology',
    '526': 'Nephrology',
    '527': 'Respiratory medicine',
    '528': 'Rheumatology',
    '533': 'Forensic psychiatry',
    '534': 'Psychosomatic medicine',
    '535': 'Radiology',
    '550': 'Geriatric psychiatry',
  },
  [FACHGEBIET_GROB_SYSTEM]: { '06': 'Ear, nose and throat', '09': 'Paediatrics', '20': 'Human genetics' },
  [ARZTGRUPPE_SYSTEM]: { '09': 'Paediatricians' },
  [SERVICES_SYSTEM]: { L001: 'Check-ups for children and adolescents' },
  [ACCESSIBILITY_SYSTEM]: { '02': 'Step-free access', '08': 'Guidance for people with visual impairments' },
  [KBV_LANGUAGE_SYSTEM]: { '83': 'Thai', '107': 'Scottish Gaelic' },
  [BCP47_SYSTEM]: {
    ar: 'Arabic',
    en: 'English',
    es: 'Spanish',
    fr: 'French',
    it: 'Italian',
    pl: 'Polish',
    ru: 'Russian',
    tr: 'Turkish',
    uk: 'Ukrainian',
  },
};

const BY_TOKEN = new Map(
  Object.entries(NAMES).flatMap(([system, names]) =>
    Object.entries(names).map(([code, name]) => [tokenOf({ system, code }), name] as const),
  ),
);

export function englishName(coding: Pick<Coding, 'system' | 'code'>): string | null {
  return BY_TOKEN.get(tokenOf(coding)) ?? null;
}
