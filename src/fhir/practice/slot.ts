import type { Slot } from 'fhir/r4.js';
import { formatInstant, parseInstant } from '../../domain/berlin-time.js';
import { badInput } from '../../domain/errors.js';
import { BOOKING_ROLES, type BookingRole, type SlotDraft, type SlotRecord } from '../../domain/practice-records.js';
import type { Coding, Instant } from '../../domain/types.js';
import { KIND_CODINGS } from '../dritte/codes.js';
import type { Wire } from '../wire.js';
import {
  extensionPath,
  extensionsOf,
  keyOfCoding,
  languageExtensions,
  metaOf,
  readUrgency,
  referenceTo,
  serviceTypeOf,
  urgencyExtension,
} from './elements.js';

export function roleCodings(system: string): Record<BookingRole, Coding> {
  return {
    Patient: { system, code: 'Patient', display: 'Patient' },
    Praxis: { system, code: 'Praxis', display: 'Praxis' },
    TSS: { system, code: 'TSS', display: 'Terminservicestellen' },
    Dritte: { system, code: 'Dritte', display: 'Anwendungen von Drittanbietern' },
  };
}

export function writeSlot(slot: SlotRecord, wire: Wire): Slot {
  const roles = roleCodings(wire.tvs.systems.roles);
  return {
    resourceType: 'Slot',
    id: slot.id,
    meta: metaOf(wire.tvs.profiles.slot, slot.version),
    extension: [
      ...slot.urgencies.map((urgency) => urgencyExtension(urgency, wire)),
      ...slot.roles.map((role) => ({ url: wire.tvs.extensions.bookableThrough, valueCoding: roles[role] })),
      ...languageExtensions(slot.languages, wire),
    ],
    serviceCategory: [{ coding: [KIND_CODINGS[slot.kind]] }],
    ...serviceTypeOf(slot.specialties),
    schedule: referenceTo(slot.scheduleId),
    status: slot.status,
    start: formatInstant(slot.start),
    end: formatInstant(slot.end),
  };
}

/** Reads a slot to be created. Its id and version are the server's to give, its specialties and languages the schedule's. */
export function readNewSlot(slot: Slot, wire: Wire): SlotDraft {
  if (slot.status !== 'free') throw badInput('Slot.status', 'A new slot has the status "free".');
  const urgencyPath = extensionPath('Slot', wire.tvs.extensions.urgency);
  const urgencies = extensionsOf(slot, wire.tvs.extensions.urgency).map(({ valueCoding }) =>
    readUrgency(valueCoding, urgencyPath),
  );
  if (urgencies.length === 0)
    throw badInput(urgencyPath, 'A slot names at least one urgency that it can be booked with.');
  return {
    scheduleId: readScheduleId(slot),
    kind: keyOfCoding(KIND_CODINGS, slot.serviceCategory?.[0]?.coding?.[0], 'Slot.serviceCategory', 'The kind of slot'),
    start: readInstant(slot.start, 'Slot.start'),
    end: readInstant(slot.end, 'Slot.end'),
    urgencies: [...new Set(urgencies)],
    roles: readRoles(slot, wire),
  };
}

function readRoles(slot: Slot, wire: Wire): BookingRole[] {
  const url = wire.tvs.extensions.bookableThrough;
  const path = extensionPath('Slot', url);
  const table = roleCodings(wire.tvs.systems.roles);
  const roles = extensionsOf(slot, url).map(({ valueCoding }) => keyOfCoding(table, valueCoding, path, 'A role'));
  if (roles.length === 0) {
    throw badInput(path, `A new slot names at least one role that may book it: ${BOOKING_ROLES.join(', ')}.`);
  }
  if (roles.includes('Dritte') && !roles.includes('Patient')) {
    throw badInput(path, 'The role Dritte is allowed only together with the role Patient.');
  }
  return BOOKING_ROLES.filter((role) => roles.includes(role));
}

function readScheduleId(slot: Slot): string {
  const id = /^(?:urn:uuid:|(?:.*\/)?Schedule\/)([^/]+)$/i.exec(slot.schedule.reference?.trim() ?? '')?.[1];
  if (id) return id.toLowerCase();
  throw badInput('Slot.schedule.reference', 'Refer to the schedule as urn:uuid:<id>.');
}

function readInstant(text: string | undefined, path: string): Instant {
  const instant = parseInstant(text ?? '');
  if (instant !== undefined) return instant;
  throw badInput(path, `${path} is a date and time with an offset, such as 2027-01-31T09:00:00+01:00.`);
}
