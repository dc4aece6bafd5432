import type { Bundle, BundleEntry, BundleLink, FhirResource } from 'fhir/r4.js';
import { formatInstant } from '../../domain/berlin-time.js';
import type { PracticeQuery, PracticeResult, Records } from '../../domain/practice-query.js';
import type { RoleRecord } from '../../domain/practice-records.js';
import type { Wire } from '../wire.js';
import { roleAsSeen, writeAppointment, writePatient } from './appointment.js';
import { metaOf, urnOf } from './elements.js';
import { writeProvenance } from './provenance.js';
import { actorOf, roleUrl, roleUuid, writePractitioner, writeRole } from './role.js';
import { writeSchedule } from './schedule.js';
import { writeSlot } from './slot.js';

type Entry = Required<Pick<BundleEntry<FhirResource>, 'fullUrl' | 'resource'>>;

/** The matches in their order, then everything that they refer to; each resource once. */
export function writeSearchset(query: PracticeQuery, result: PracticeResult, link: BundleLink[], wire: Wire): Bundle {
  const { matches, included } = result;
  const entries = new Map<string, BundleEntry>();
  const add = (mode: 'match' | 'include', records: Records): void => {
    for (const entry of entriesOf(records, query, wire)) {
      if (!entries.has(entry.fullUrl)) entries.set(entry.fullUrl, { ...entry, search: { mode } });
    }
  };
  add('match', matches);
  add('include', included);

  const appointments = matches.Appointment ?? included.Appointment ?? [];
  const participants = appointments.map(({ role }) => roleAsSeen(role, query.view));
  const roles = [...participants, ...(matches.PractitionerRole ?? included.PractitionerRole ?? [])];
  add('include', { PractitionerRole: participants, Practitioner: roles.flatMap(({ doctor }) => doctor ?? []) });
  const patients = appointments.map((appointment): BundleEntry => ({
    ...entryOf(writePatient(appointment, wire)),
    search: { mode: 'include' },
  }));
  const entry = [...entries.values(), ...patients];

  return {
    resourceType: 'Bundle',
    meta: metaOf(wire.tvs.profiles.searchset),
    type: 'searchset',
    timestamp: formatInstant(result.asOf),
    total: result.total,
    link,
    ...(entry.length > 0 ? { entry } : {}),
  };
}

function entriesOf(records: Records, { type, view }: PracticeQuery, wire: Wire): Entry[] {
  // A Schedule refers to its role by URL, an Appointment or Provenance by UUID.
  const roleEntry = (role: RoleRecord): Entry =>
    type === 'Schedule' || type === 'PractitionerRole'
      ? { fullUrl: roleUrl(actorOf(role)), resource: writeRole(role, wire) }
      : entryOf(writeRole(role, wire, roleUuid(actorOf(role))));
  const resources = [
    records.Provenance?.map((provenance) => writeProvenance(provenance, view, wire)),
    records.Appointment?.map((appointment) => writeAppointment(appointment, view, wire)),
    records.Slot?.map((slot) => writeSlot(slot, wire)),
    records.Schedule?.map((schedule) => writeSchedule(schedule, wire)),
    records.Practitioner?.map((doctor) => writePractitioner(doctor, wire)),
  ].flatMap((list): FhirResource[] => list ?? []);
  return [...resources.map(entryOf), ...(records.PractitionerRole ?? []).map(roleEntry)];
}

function entryOf(resource: FhirResource): Entry {
  return { fullUrl: urnOf(resource.id ?? ''), resource };
}
