import type * as Fhir from 'fhir/r4.js';
import { dayOf, parseInstant } from '../../domain/berlin-time.js';
import { tokenOf } from '../../domain/coding.js';
import type { Address, AppointmentKind, Coding, Instant, Practice, Schedule } from '../../domain/types.js';
import { ACCESSIBILITY_SYSTEM, LANGUAGE_SYSTEMS } from '../../terminology/systems.js';
import { isCurrent } from '../patient.js';
import { BSNR_SYSTEM, KIND_CODINGS } from './codes.js';
import {
  codingsIn,
  hasUrl,
  refuseModified,
  Unusable,
  type BundleIndex,
  type Entry,
  type ReadContext,
} from './read-bundle.js';

export function readSchedule(entry: Entry<'Schedule'>, context: ReadContext): Schedule {
  const { resource, id } = entry;
  refuseModified(entry, 'a Schedule');
  if (!id) throw new Unusable('a Schedule has no id');
  const { scheduleName, languages } = context.wire.dritte.extensions;
  const extensions = resource.extension ?? [];
  // Both URLs are assumed, so the value's type and code system count too.
  const texts = extensions.filter(({ valueString }) => valueString);
  const spoken = extensions.flatMap((extension) =>
    [extension, ...(extension.extension ?? [])]
      .flatMap(codingsIn)
      .filter(({ system = '' }) => hasUrl(extension, languages) || LANGUAGE_SYSTEMS.includes(system)),
  );
  return {
    id,
    name: (texts.find((extension) => hasUrl(extension, scheduleName)) ?? texts[0])?.valueString ?? null,
    patientNote: resource.comment ?? null,
    languages: readCodings(spoken, context),
    doctor: null,
  };
}

export function readPractice(location: Entry<'Location'>, index: BundleIndex, context: ReadContext): Practice {
  const { position, managingOrganization, extension = [] } = location.resource;
  const { latitude = NaN, longitude = NaN }: Partial<Fhir.LocationPosition> = position ?? {};
  if (!(Math.abs(latitude) <= 90 && Math.abs(longitude) <= 180)) throw new Unusable('a Location has no valid position');
  const owner = index.resolve('Organization', managingOrganization);
  refuseModified(location, 'a Location');
  refuseModified(owner, 'an Organization');
  const id = owner?.id ?? location.id;
  if (!id) throw new Unusable('a Location has no id');

  const { name, identifier, telecom = [], address = [] } = owner?.resource ?? {};
  const today = context.clock && dayOf(context.clock.now());
  const isForPatients = (given: Fhir.Address | Fhir.ContactPoint): boolean =>
    given.use !== 'billing' && isCurrent(given, today);
  const addresses = address.filter(isForPatients);
  const features = extension.filter(
    (feature) =>
      hasUrl(feature, context.wire.dritte.extensions.characteristic) ||
      codingsIn(feature).some(({ system }) => system === ACCESSIBILITY_SYSTEM),
  );
  const uncoded = features.filter((feature) => readCodings(codingsIn(feature), context).length === 0);
  return {
    id,
    name: name ?? null,
    bsnr: identifier?.find(({ system }) => system === BSNR_SYSTEM)?.value ?? null,
    phone:
      telecom.filter(isForPatients).find(({ system = 'phone', value }) => system === 'phone' && value)?.value ?? null,
    address: readAddress(addresses.find(({ type }) => type !== 'postal') ?? addresses[0]),
    position: { latitude, longitude },
    accessibility: readCodings(features.flatMap(codingsIn), context),
    accessibilityNotes: uncoded.flatMap((note) => note.valueCodeableConcept?.text ?? note.valueString ?? []),
  };
}

export function readDistanceKm({ resource }: Entry<'Location'>, { wire }: ReadContext): number | undefined {
  const stated = resource.extension?.find((extension) => hasUrl(extension, wire.dritte.extensions.distance));
  const km = stated?.valueInteger ?? stated?.valueUnsignedInt ?? stated?.valuePositiveInt ?? stated?.valueDecimal;
  return km !== undefined && km >= 0 ? km : undefined;
}

export function readKind(type: Fhir.CodeableConcept | undefined): AppointmentKind | undefined {
  const kinds = Object.keys(KIND_CODINGS) as AppointmentKind[];
  return kinds.find((kind) => type?.coding?.some(({ code }) => code === KIND_CODINGS[kind].code));
}

export function readPeriod(times: { start?: string; end?: string }, owner: string): { start: Instant; end: Instant } {
  const start = parseInstant(times.start ?? '');
  const end = parseInstant(times.end ?? '');
  if (start === undefined || end === undefined || end < start)
    throw new Unusable(`${owner} has no valid start and end`);
  return { start, end };
}

export function readConcepts(concepts: Fhir.CodeableConcept[] | undefined, context: ReadContext): Coding[] {
  const codings: Fhir.Coding[] = [];
  for (const concept of concepts ?? []) for (const coding of concept.coding ?? []) codings.push(coding);
  return readCodings(codings, context);
}

/** Each once, in the order given. A code means nothing without its system. */
function readCodings(codings: Fhir.Coding[], { terminology }: ReadContext): Coding[] {
  const read: Coding[] = [];
  for (const { system, code, display } of codings)
    if (system && code) read.push(terminology.coding(system, code, display));
  return read.length < 2 ? read : [...new Map(read.map((coding) => [tokenOf(coding), coding])).values()];
}

function readAddress(address: Fhir.Address | undefined): Address | null {
  const street = address?.line?.filter(Boolean).join(', ') || null;
  const { postalCode = null, city = null } = address ?? {};
  return street || postalCode || city ? { street, postalCode, city } : null;
}
