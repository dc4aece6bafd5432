import type { Extension, Schedule } from 'fhir/r4.js';
import { badInput } from '../../domain/errors.js';
import type { Terminology } from '../../domain/lookups.js';
import { SCHEDULE_TYPES, type ScheduleDraft, type ScheduleRecord } from '../../domain/practice-records.js';
import type { Coding } from '../../domain/types.js';
import { BCP47_SYSTEM, KBV_LANGUAGE_SYSTEM } from '../../terminology/systems.js';
import type { Wire } from '../wire.js';
import { extensionPath, extensionsOf, languageExtensions, metaOf, readCodings, serviceTypeOf } from './elements.js';
import { readRoleUrl, roleUrl } from './role.js';

const MAX_NAME_LENGTH = 200;
const MAX_MINUTES = 24 * 60;

export function writeSchedule(schedule: ScheduleRecord, wire: Wire): Schedule {
  const { extensions, scheduleParameters, profiles } = wire.tvs;
  const parameters = [
    { url: scheduleParameters.type, valueCode: schedule.type },
    { url: scheduleParameters.duration, valueInteger: schedule.minutes },
  ];
  return {
    resourceType: 'Schedule',
    id: schedule.id,
    meta: metaOf(profiles.schedule, schedule.version),
    extension: [
      { url: extensions.scheduleParameters, extension: parameters },
      { url: extensions.scheduleName, valueString: schedule.name },
      ...languageExtensions(schedule.languages, wire),
    ],
    active: schedule.active,
    ...serviceTypeOf(schedule.specialties),
    actor: [{ reference: roleUrl(schedule.actor) }],
    ...(schedule.patientNote ? { comment: schedule.patientNote } : {}),
  };
}

export function readSchedule(schedule: Schedule, wire: Wire, terminology: Terminology): ScheduleDraft {
  const codings = schedule.serviceType?.map(({ coding }) => coding?.[0]) ?? [];
  if (codings.length === 0) throw badInput('Schedule.serviceType', 'A schedule needs at least one specialty.');
  return {
    actor: readRoleUrl(schedule.actor[0]?.reference, 'Schedule.actor.reference'),
    name: readName(schedule, wire),
    ...readTypeAndDuration(schedule, wire),
    patientNote: schedule.comment?.trim() || null,
    specialties: readCodings(codings, 'Schedule.serviceType', terminology),
    languages: readLanguages(schedule, wire, terminology),
  };
}

function readName(schedule: Schedule, wire: Wire): string {
  const url = wire.tvs.extensions.scheduleName;
  const name = extensionsOf(schedule, url)[0]?.valueString?.trim();
  if (name && name.length <= MAX_NAME_LENGTH) return name;
  throw badInput(extensionPath('Schedule', url), `A schedule needs a name of 1 to ${MAX_NAME_LENGTH} characters.`);
}

function readTypeAndDuration(schedule: Schedule, wire: Wire): Pick<ScheduleDraft, 'type' | 'minutes'> {
  const url = wire.tvs.extensions.scheduleParameters;
  const names = wire.tvs.scheduleParameters;
  const part = (name: string): Extension | undefined => extensionsOf(extensionsOf(schedule, url)[0], name)[0];
  const path = (name: string): string => extensionPath(extensionPath('Schedule', url), name);

  const type = SCHEDULE_TYPES.find((known) => known === part(names.type)?.valueCode);
  if (!type) throw badInput(path(names.type), `"${names.type}" is a valueCode: ${SCHEDULE_TYPES.join(', ')}.`);

  const minutes = part(names.duration)?.valueInteger ?? 0;
  if (minutes < 1 || minutes > MAX_MINUTES) {
    throw badInput(path(names.duration), `"${names.duration}" is a valueInteger of 1 to ${MAX_MINUTES} minutes.`);
  }
  return { type, minutes };
}

function readLanguages(schedule: Schedule, wire: Wire, terminology: Terminology): Coding[] {
  const url = wire.tvs.extensions.languages;
  const path = extensionPath('Schedule', url);
  const codings = extensionsOf(schedule, url).map(({ valueCoding }) => valueCoding);
  if (codings.some((coding) => coding?.system === BCP47_SYSTEM)) {
    throw badInput(path, `A language is a code from ${KBV_LANGUAGE_SYSTEM}, not a language tag.`);
  }
  return readCodings(codings, path, terminology);
}
