import { MINUTE_MS } from '../../domain/berlin-time.js';
import { distinctCodings } from '../../domain/coding.js';
import { parsePhone } from '../../domain/contact-details.js';
import { parsePostalCode, unknownPostalCode } from '../../domain/postal-code.js';
import { BOOKING_ROLES } from '../../domain/practice-records.js';
import { checkNewSlot } from '../../domain/practice-rules.js';
import type { Coding, Instant } from '../../domain/types.js';
import type { Inventory } from '../../inventory/inventory.js';
import type { NewDoctor, NewPractice, NewSchedule, NewSlot } from '../../inventory/records.js';
import { bsnrOf } from '../demo/practices.js';
import { checkAt, mistakeAt } from '../inputs.js';
import { parseBerlinTime } from '../times.js';
import { scenarioId, unusedValues } from './ids.js';
import { MAX_SLOTS, type CheckedPractice, type CheckedSlot } from './input.js';

export type Tables = Pick<Inventory, 'terminology' | 'postalCodes'>;

export interface PlannedPractices {
  practices: { practice: NewPractice; slots: NewSlot[] }[];
  doctors: NewDoctor[];
  schedules: NewSchedule[];
}

type StatedDoctor = NonNullable<NonNullable<CheckedSlot['schedule']>['doctor']>;

const FIRST_ANR = 990_000_001;

/** Checks a scenario's practices by the inventory's rules, and turns them into its rows. */
export function planPractices(given: CheckedPractice[], tables: Tables, now: Instant): PlannedPractices {
  const planner = new PracticePlanner(given, tables, now);
  const practices = given.map((stated, number) => {
    const path = `practices[${number}]`;
    const practice = planner.practice(stated, number, path);
    const slots = stated.slots.flatMap((slot, index) => planner.slots(slot, practice.id, `${path}.slots[${index}]`));
    return { practice, slots };
  });
  return { practices, doctors: [...planner.doctors.values()], schedules: [...planner.schedules.values()] };
}

export function codingsAt(path: string, texts: string[], parse: (text: string) => Coding): Coding[] {
  return distinctCodings(texts.map((text, index) => checkAt(`${path}[${index}]`, () => parse(text))));
}

class PracticePlanner {
  /** One for each practice that a doctor works at. */
  readonly doctors = new Map<string, NewDoctor>();
  /** By all that a scenario can say of one. */
  readonly schedules = new Map<string, NewSchedule>();
  readonly #doctorsByAnr = new Map<string, NewDoctor>();
  readonly #bsnrs = new Set<string>();
  readonly #nextBsnr: () => string;
  readonly #nextAnr: () => string;
  #slotCount = 0;

  constructor(
    all: CheckedPractice[],
    private readonly tables: Tables,
    private readonly now: Instant,
  ) {
    const bsnrs = all.map(({ bsnr }) => bsnr);
    const anrs = all.flatMap(({ slots }) => slots.map(({ schedule }) => schedule?.doctor?.anr));
    this.#nextBsnr = unusedValues(bsnrOf, bsnrs);
    this.#nextAnr = unusedValues((number) => String(FIRST_ANR + number), anrs);
  }

  practice(stated: CheckedPractice, number: number, path: string): NewPractice {
    const { terminology, postalCodes } = this.tables;
    const { bsnr = this.#nextBsnr(), phone, street, accessibilityNotes, thirdParties } = stated;
    if (this.#bsnrs.has(bsnr)) throw mistakeAt(`${path}.bsnr`, 'An earlier practice has this BSNR.');
    this.#bsnrs.add(bsnr);
    const postalCode = checkAt(`${path}.postalCode`, () => parsePostalCode(stated.postalCode, path));
    const place = postalCodes.find(postalCode);
    const position = stated.position ?? place?.position;
    if (!position) throw mistakeAt(`${path}.postalCode`, unknownPostalCode(postalCode).message);
    return {
      ...{ id: scenarioId('practice', number), bsnr, street, postalCode, accessibilityNotes, thirdParties },
      ...position,
      name: stated.name ?? `Testpraxis ${number + 1}`,
      city: stated.city ?? place?.name,
      phone: phone && checkAt(`${path}.phone`, () => parsePhone(phone, path)),
      accessibility: codingsAt(`${path}.accessibility`, stated.accessibility, (text) =>
        terminology.parseAccessibility(text, path),
      ),
    };
  }

  slots(stated: CheckedSlot, practiceId: string, path: string): NewSlot[] {
    const { kind, minutes, count, days, everyMinutes = minutes } = stated;
    if (this.#slotCount + count * days > MAX_SLOTS) {
      throw mistakeAt(path, `A scenario holds at most ${MAX_SLOTS} slots in all.`);
    }
    const first = parseBerlinTime(stated.start, `${path}.start`);
    const scheduleId = this.#scheduleFor(stated, practiceId, path).id;
    const shared = { scheduleId, kind, urgencies: [...new Set(stated.urgencies)], roles: [...BOOKING_ROLES] };
    const openings = Array.from({ length: days }, (_, day) => (day ? first.plus({ days: day }) : first).toMillis());
    return openings.flatMap((opening) =>
      Array.from({ length: count }, (_, index) => {
        const start = opening + index * everyMinutes * MINUTE_MS;
        const slot = { ...shared, id: scenarioId('slot', this.#slotCount++), start, end: start + minutes * MINUTE_MS };
        checkAt(`${path}.start`, () => checkNewSlot(slot, { active: true }, this.now));
        return slot;
      }),
    );
  }

  #scheduleFor(stated: CheckedSlot, practiceId: string, path: string): NewSchedule {
    const { terminology } = this.tables;
    const { name = 'Sprechstunde', patientNote, doctor, languages = [] } = stated.schedule ?? {};
    if (stated.specialties && stated.specialty !== undefined) {
      throw mistakeAt(`${path}.specialties`, 'Give "specialty" or "specialties", not both.');
    }
    const parse = (text: string): Coding => terminology.parseSpecialty(text, path);
    const described = {
      ...{ practiceId, name, patientNote },
      doctorId: doctor && this.#doctorFor(doctor, practiceId, `${path}.schedule.doctor`).id,
      specialties: stated.specialties
        ? codingsAt(`${path}.specialties`, stated.specialties, parse)
        : [checkAt(`${path}.specialty`, () => parse(stated.specialty ?? '010'))],
      languages: codingsAt(`${path}.schedule.languages`, languages, (text) => terminology.parseLanguage(text, path)),
    };
    const key = JSON.stringify(described);
    const id = scenarioId('schedule', this.schedules.size);
    const schedule = this.schedules.get(key) ?? { ...described, id, minutes: stated.minutes };
    this.schedules.set(key, schedule);
    return schedule;
  }

  /** An ANR names one doctor anywhere, and a name without an ANR names one within a practice. */
  #doctorFor({ name, anr }: StatedDoctor, practiceId: string, path: string): NewDoctor {
    const key = JSON.stringify([practiceId, anr ?? { name }]);
    const known = anr ? this.#doctorsByAnr.get(anr) : this.doctors.get(key);
    if (known && name && name !== known.name) {
      throw mistakeAt(`${path}.name`, 'Where this ANR first occurs, its doctor has another name or none.');
    }
    const id = scenarioId('doctor', this.#doctorsByAnr.size);
    const doctor = { ...(known ?? { id, anr: anr ?? this.#nextAnr(), name: name ?? null }), practiceId };
    this.#doctorsByAnr.set(doctor.anr, doctor);
    this.doctors.set(key, doctor);
    return doctor;
  }
}
