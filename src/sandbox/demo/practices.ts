import { createHash } from 'node:crypto';
import type { PostalCodes } from '../../domain/lookups.js';
import type { Coding, Place } from '../../domain/types.js';
import type { NewDoctor, NewPractice, NewSchedule } from '../../inventory/records.js';
import { BUILT_IN, COMMON_LANGUAGES } from '../../terminology/built-in.js';
import { ACCESSIBILITY_SYSTEM, KBV_LANGUAGE_SYSTEM, SPECIALTY_SYSTEMS, WBO_SYSTEM } from '../../terminology/systems.js';
import { chance, pick } from './chance.js';
import { demoId } from './ids.js';
import { scattered, sitesOf } from './sites.js';

export const DEMO_BSNR = '999999901';

export interface DemoPractice {
  practice: NewPractice;
  doctors: NewDoctor[];
  schedules: NewSchedule[];
}

export interface DemoPlan {
  practices: number;
  /** Differs between plans that would make different practices. */
  fingerprint: string;
  /** Number 0 is the demo practice. */
  practice(number: number): DemoPractice;
}

interface Site {
  place: Place;
  specialty: Coding;
  /** Whether searches count on this practice, so that it must stay open to third parties. */
  dependable: boolean;
}

const codingsOf = (...systems: string[]): Coding[] =>
  BUILT_IN.map(({ coding }) => coding).filter(({ system }) => systems.includes(system));

/** These come last, so that test suites find the others in a sandbox of 31 practices, as the first release promised. */
const LATER_SPECIALTIES = ['140', '141', '149', '533', '550'];
const isLater = ({ code }: Coding): number => Number(LATER_SPECIALTIES.includes(code));
const SPECIALTIES = codingsOf(...SPECIALTY_SYSTEMS).toSorted((a, b) => isLater(a) - isLater(b));
const WBO = codingsOf(WBO_SYSTEM);
export const GENERAL_PRACTICE = WBO.filter(({ code }) => code === '010');
/** The referral-free specialties are also the common ones. */
const SPECIALTY_ODDS = WBO.flatMap((coding) =>
  Array<Coding>({ '010': 8, '030': 2, '050': 3, '341': 3, '470': 2 }[coding.code] ?? 1).fill(coding),
);
const ACCESSIBILITY = codingsOf(ACCESSIBILITY_SYSTEM);
const LANGUAGES = [...COMMON_LANGUAGES, ...codingsOf(KBV_LANGUAGE_SYSTEM)];
const STREETS = ['Musterstraße', 'Beispielweg', 'Demoallee', 'Testplatz', 'Am Sandkasten', 'Platzhaltergasse'];
const ACCESSIBILITY_NOTES = ['Aufzug im Hinterhaus', 'Parkplatz für Rollstuhlfahrende', 'Assistenzhunde willkommen'];
const PATIENT_NOTES = [
  'Bitte bringen Sie Ihre Gesundheitskarte mit.',
  'Bitte kommen Sie zehn Minuten früher.',
  'Bitte bringen Sie Ihren Medikationsplan mit.\nVorbefunde helfen uns ebenfalls.',
];
export const BERLIN: Place = { postalCode: '10115', name: 'Berlin', position: { latitude: 52.532, longitude: 13.385 } };
/** Far enough from the centre of Berlin that the distances differ, near enough for the default radius. */
const SHOWCASE_SCATTER_KM = 8;
const BRANCH_EVERY = 25;

/** Even practices have two schedules and odd ones have one, numbered without gaps. */
export function schedulesOf(practices: number): number {
  return Math.ceil(practices * 1.5);
}

/** Schedules below this number have every specialty between them, and all offer video. */
export const SHOWCASE_SCHEDULES = schedulesOf(1 + SPECIALTIES.length);

export function bsnrOf(number: number): string {
  return number === 0 ? DEMO_BSNR : String(990_000_000 + number);
}

/**
 * In order: the demo practice, one practice in Berlin for each specialty, general practitioners who cover the country,
 * and the rest where people live.
 */
export function planDemo(postalCodes: PostalCodes, schedules: number): DemoPlan {
  const practices = Math.floor((schedules - 1) / 1.5) + 1;
  const berlin = postalCodes.find(BERLIN.postalCode) ?? BERLIN;
  const sites = sitesOf(postalCodes);
  const generalPractice = pick(GENERAL_PRACTICE, 0);
  const fixed: Site[] = [
    { place: berlin, specialty: generalPractice },
    ...SPECIALTIES.map((specialty, index) => ({
      place: sites.near(berlin, SHOWCASE_SCATTER_KM, chance('showcase', index)),
      specialty,
    })),
    ...sites.covering(practices / 2).map((place) => ({ place, specialty: generalPractice })),
  ].map((site) => ({ ...site, dependable: true }));

  const siteOf = (number: number): Site =>
    fixed[number] ?? {
      place: sites.populated(chance('place', number)),
      specialty: pick(SPECIALTY_ODDS, chance('specialty', number)),
      dependable: false,
    };
  return {
    practices,
    fingerprint: createHash('sha256')
      .update(JSON.stringify([schedules, SPECIALTIES, postalCodes.all()]))
      .digest('base64url'),
    practice(number) {
      const isBranch = number % BRANCH_EVERY === 0 && number > fixed.length;
      const site = siteOf(isBranch ? number - 1 : number);
      const own = [schedulesOf(number), schedulesOf(number) + 1];
      const numbers = own.filter((schedule) => schedule < Math.min(schedulesOf(number + 1), schedules));
      return {
        practice: practiceAt(site, number, isBranch),
        doctors: numbers.map((schedule) => doctorOf(schedule, number)),
        schedules: numbers.map((schedule) => scheduleAt(site, schedule, number)),
      };
    },
  };
}

function practiceAt({ place, dependable }: Site, number: number, isBranch: boolean): NewPractice {
  const odds = (topic: string): number => (number === 0 ? 0 : chance(topic, number));
  return {
    id: demoId('practice', number),
    bsnr: bsnrOf(number),
    mainBsnr: isBranch ? bsnrOf(number - 1) : null,
    name: isBranch ? `Demo-Praxis ${number - 1}, Zweigstelle` : `Demo-Praxis ${number || 'Berlin-Mitte'}`,
    // The Bundesnetzagentur keeps this block unassigned, for use in films.
    phone: `030 23125${String(number % 1000).padStart(3, '0')}`,
    street: `${pick(STREETS, odds('street'))} ${1 + Math.floor(odds('house') * 80)}`,
    postalCode: place.postalCode,
    city: place.name,
    ...scattered(place.position, number),
    accessibility: ACCESSIBILITY.filter(({ code }, index) => odds(code) < 0.6 / (index + 1)),
    accessibilityNotes: ACCESSIBILITY_NOTES.filter((note) => odds(note) < 0.1),
    thirdParties: dependable || odds('objects') > 0.04,
  };
}

function doctorOf(number: number, practice: number): NewDoctor {
  return {
    id: demoId('doctor', number),
    anr: String(990_000_001 + number),
    name: `Dr. Demo ${number + 1}`,
    practiceId: demoId('practice', practice),
  };
}

function scheduleAt({ specialty }: Site, number: number, practice: number): NewSchedule {
  const odds = (topic: string): number => chance(topic, number);
  const isFirst = number === schedulesOf(practice);
  return {
    id: demoId('schedule', number),
    practiceId: demoId('practice', practice),
    doctorId: demoId('doctor', number),
    name: `${isFirst ? 'Sprechstunde' : 'Zusatzsprechstunde'} ${specialty.display}`,
    type: isFirst ? 'AUTOMATISCH' : 'MANUELL',
    specialties: [specialty],
    patientNote: number === 0 || odds('has note') < 0.5 ? pick(PATIENT_NOTES, odds('note')) : null,
    // English is by far the most common, and the demo practice has one language of each code system.
    languages: LANGUAGES.filter(({ code }) =>
      number === 0 ? ['en', '83'].includes(code) : odds(code) < (code === 'en' ? 0.5 : 0.06),
    ),
  };
}
