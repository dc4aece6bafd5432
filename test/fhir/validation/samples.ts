import type { Wire } from '../../../src/fhir/wire.js';

const KBV = 'https://fhir.kbv.de';
const HL7 = 'http://terminology.hl7.org/CodeSystem';
const CODE_SYSTEM = `${KBV}/NamingSystem/KBV_NS_116117_TERMINSERVICE_Vermittlungscode`;

export const urn = (number: number) => `urn:uuid:00000000-0000-4000-8000-${String(number).padStart(12, '0')}`;
const coding = (system: string, code: string) => ({ system, code, display: 'Anzeige' });
const concept = (system: string, code: string) => ({ coding: [coding(system, code)] });
const to = (number: number, type?: string) => ({ reference: urn(number), ...(type && { type }) });
const head = (resourceType: string, profile: string, meta = {}) => ({
  resourceType,
  meta: { ...meta, profile: [profile] },
});

const text = { status: 'extensions', div: '<div xmlns="http://www.w3.org/1999/xhtml">Testdaten</div>' };
const specialty = concept(`${KBV}/CodeSystem/KBV_CS_SFHIR_BAR2_WBO`, '010');
const language = coding(`${KBV}/CodeSystem/KBV_CS_SFHIR_BAR_FREMDSPRACHE`, '83');
const kind = concept(`${HL7}/v3-ActCode`, 'AMB');
const times = { start: '2027-01-04T09:00:00+01:00', end: '2027-01-04T09:15:00+01:00' };
const created = '2027-01-02T08:00:00Z';

function dritteSamples({ dritte: { profiles, extensions, systems, codes }, kven }: Wire) {
  const serviceRequest = (profile: string) => ({
    ...head('ServiceRequest', profile, { lastUpdated: created }),
    text,
    extension: [{ url: extensions.specialtyAssignment, valueCoding: coding(systems.specialtyAssignment, codes.bound) }],
    identifier: [{ system: CODE_SYSTEM, value: 'SANDBXCN2222' }],
    status: 'revoked',
    _status: {
      extension: [
        { url: extensions.cancelledBy, valueCoding: coding(`${HL7}/appointment-cancellation-reason`, 'pat') },
      ],
    },
    intent: 'order',
    priority: 'urgent',
    subject: {
      extension: [{ url: 'http://hl7.org/fhir/StructureDefinition/data-absent-reason', valueCode: 'masked' }],
    },
  });
  const slot = { ...head('Slot', profiles.slot), schedule: to(2), status: 'free', ...times };
  const schedule = {
    ...head('Schedule', profiles.schedule),
    text,
    extension: [
      { url: extensions.languages, valueCoding: language },
      { url: extensions.scheduleName, valueString: 'Sprechstunde' },
    ],
    identifier: [{ system: 'urn:ietf:rfc:4122', value: urn(2).slice(9) }],
    actor: [to(3)],
  };
  const location = {
    ...head('Location', profiles.location),
    text,
    extension: [
      { url: extensions.distance, valueInteger: 3 },
      { url: extensions.characteristic, valueCodeableConcept: { text: 'Aufzug' } },
    ],
    position: { longitude: 13.38, latitude: 52.53 },
    managingOrganization: to(4),
  };
  const organization = { ...head('Organization', profiles.organization), id: 'o', name: 'Demo-Praxis 1' };
  const radius = {
    ...head('OperationOutcome', profiles.searchRadius),
    issue: [{ severity: 'information', code: 'informational', diagnostics: '10' }],
  };
  return {
    'dritte-slot': slot,
    'dritte-schedule': schedule,
    'dritte-location': location,
    'dritte-search-radius': radius,
    'dritte-service-request': serviceRequest(profiles.serviceRequest),
    'kven-service-request': serviceRequest(kven.profiles.serviceRequest),
    'dritte-error': {
      ...head('OperationOutcome', profiles.error),
      issue: [{ severity: 'fatal', code: 'invalid', details: concept('urn:test:errors', 'a') }],
    },
    'dritte-appointment': {
      ...head('Appointment', profiles.appointment),
      text,
      status: 'booked',
      specialty: [specialty],
      appointmentType: kind,
      ...times,
      created,
      participant: [{ actor: to(3), status: 'accepted' }],
    },
    'dritte-result-bundle': {
      ...head('Bundle', profiles.resultBundle),
      type: 'searchset',
      entry: [slot, schedule, location, organization, radius].map((resource, index) => ({
        fullUrl: urn(index + 1),
        resource,
        search: { mode: ['match', 'include', 'include', 'include', 'outcome'][index] },
      })),
    },
  };
}

function practiceSamples({ tvs: { profiles, extensions, systems, scheduleParameters } }: Wire) {
  const urgency = { url: extensions.urgency, valueCoding: coding('http://snomed.info/sct', '103391001') };
  const role = (code: string) => ({ url: extensions.bookableThrough, valueCoding: coding(systems.roles, code) });
  const spoken = { url: extensions.languages, valueCoding: language };
  const slot = {
    ...head('Slot', profiles.slot),
    text,
    extension: [urgency, role('Patient'), role('Dritte'), spoken],
    serviceCategory: [kind],
    serviceType: [specialty],
    schedule: to(20),
    status: 'free',
    ...times,
  };
  const parameters = [
    { url: scheduleParameters.type, valueCode: 'EXTERN' },
    { url: scheduleParameters.duration, valueInteger: 15 },
  ];
  const appointment = {
    ...head('Appointment', profiles.appointment, { versionId: '2' }),
    id: 'a',
    text,
    extension: [{ url: extensions.bookedBy, valueCodeableConcept: concept(systems.bookedBy, 'Dritte') }],
    status: 'cancelled',
    cancelationReason: concept(`${HL7}/appointment-cancellation-reason`, 'prov'),
    serviceType: [specialty],
    priority: 1,
    _priority: { extension: [urgency] },
    ...times,
    slot: [to(21)],
    created,
    basedOn: [{ identifier: { system: CODE_SYSTEM, value: 'sand-bxcn-2222' } }],
    participant: [to(2, 'PractitionerRole'), to(3, 'Patient')].map((actor) => ({ actor, status: 'accepted' })),
  };
  const outcome = { ...head('OperationOutcome', profiles.error), issue: [{ severity: 'fatal', code: 'value' }] };
  const included = [head('PractitionerRole', profiles.practitionerRole), head('Patient', profiles.patient)];
  const bsnr = {
    type: concept(`${HL7}/v2-0203`, 'BSNR'),
    system: `${KBV}/NamingSystem/KBV_NS_Base_BSNR`,
    value: '999999901',
  };
  return {
    'tvs-slot': slot,
    'tvs-appointment': appointment,
    'tvs-schedule': {
      ...head('Schedule', profiles.schedule),
      text,
      extension: [
        { url: extensions.scheduleParameters, extension: parameters },
        { url: extensions.scheduleName, valueString: 'Sprechstunde' },
        spoken,
      ],
      serviceType: [specialty],
      actor: [{ reference: `${KBV}/PractitionerRole/999999901-9999999` }],
      comment: 'Bitte pünktlich kommen.',
    },
    'tvs-provenance': {
      ...head('Provenance', profiles.provenance),
      target: [to(21)],
      recorded: created,
      activity: concept(`${HL7}/v3-DataOperation`, 'CREATE'),
      agent: [{ who: { identifier: bsnr } }],
    },
    'tvs-batch-request': {
      ...head('Bundle', profiles.batchRequest),
      type: 'batch',
      entry: [{ id: 'a', resource: slot, request: { method: 'POST', url: 'Slot' } }],
    },
    'tvs-batch-response': {
      ...head('Bundle', profiles.batchResponse),
      type: 'batch-response',
      entry: [
        { id: 'a', resource: slot, response: { status: '201' } },
        { id: 'b', response: { status: '400', outcome } },
      ],
    },
    'tvs-searchset': {
      ...head('Bundle', profiles.searchset),
      type: 'searchset',
      entry: [appointment, ...included].map((resource, index) => ({
        fullUrl: urn(index + 1),
        resource,
        search: { mode: index === 0 ? 'match' : 'include' },
      })),
    },
    'vca-identifier': { system: CODE_SYSTEM, value: 'SAND-BXFR-2222' },
  };
}

/** For each file in schema/profiles a fresh resource that follows it and has every element that it has a rule for. */
export function validSamples(wire: Wire) {
  return JSON.parse(JSON.stringify({ ...dritteSamples(wire), ...practiceSamples(wire) }));
}
