import { formatInstant, DAY_MS, MINUTE_MS } from '../../src/domain/berlin-time.js';
import { loadWire } from '../../src/fhir/wire.js';
import { KBV_LANGUAGE_SYSTEM } from '../../src/terminology/systems.js';
import { MONDAY, specialty } from '../support/inventory.js';

export const wire = loadWire();
const { extensions, profiles, systems } = wire.tvs;

export const TUESDAY = MONDAY + DAY_MS;
export const ROLE_BASE = 'https://fhir.kbv.de/PractitionerRole/';
export const THAI = { system: KBV_LANGUAGE_SYSTEM, code: '83', display: 'Thai' };
export const GAELIC = { system: KBV_LANGUAGE_SYSTEM, code: '107', display: 'Schottisch-Gälisch' };

export const urgency = (code: string) => ({ system: 'http://snomed.info/sct', code, display: 'Any display' });
export const serviceType = (...codes: string[]) => codes.map((code) => ({ coding: [specialty(code)] }));

/** A free, urgent slot in person that third parties may book. Any other key replaces the element of that name. */
export function slotOf(scheduleId: string, given = {}) {
  const { at = TUESDAY, kind = 'AMB', roles = ['Patient', 'Dritte'], urgencies = ['103391001'], ...rest } = given;
  return {
    resourceType: 'Slot',
    meta: { profile: [profiles.slot] },
    extension: [
      ...urgencies.map((code) => ({ url: extensions.urgency, valueCoding: urgency(code) })),
      ...roles.map((code) => ({ url: extensions.bookableThrough, valueCoding: { system: systems.roles, code } })),
    ],
    serviceCategory: [
      { coding: [{ system: 'http://terminology.hl7.org/CodeSystem/v3-ActCode', code: kind, display: kind }] },
    ],
    schedule: { reference: `urn:uuid:${scheduleId}` },
    status: 'free',
    start: formatInstant(at),
    end: formatInstant(at + 15 * MINUTE_MS),
    ...rest,
  };
}

/** `actor` is a BSNR, or BSNR-ANR. */
export function scheduleOf(actor: string, given = {}) {
  const { name = 'Sprechstunde', type = 'EXTERN', minutes = 15, languages = [], ...rest } = given;
  const parameters = [
    { url: 'typ', valueCode: type },
    { url: 'dauer', valueInteger: minutes },
  ];
  return {
    resourceType: 'Schedule',
    meta: { profile: [profiles.schedule] },
    extension: [
      { url: extensions.scheduleParameters, extension: parameters },
      ...(name === null ? [] : [{ url: extensions.scheduleName, valueString: name }]),
      ...languages.map((valueCoding) => ({ url: extensions.languages, valueCoding })),
    ],
    serviceType: serviceType('010'),
    actor: [{ reference: `${ROLE_BASE}${actor}` }],
    ...rest,
  };
}

export function batchOf(entries: object[]) {
  const entry = entries.map((given, index) => ({ id: `entry-${index}`, ...given }));
  return { resourceType: 'Bundle', meta: { profile: [profiles.batchRequest] }, type: 'batch', entry };
}

export const creating = (resource: object) => ({ resource, request: { method: 'POST', url: 'Slot' } });
export const deleting = (id: string, ifMatch = '1') => ({ request: { method: 'DELETE', url: `Slot/${id}`, ifMatch } });

const parametersOf = (parameter: object[]) => ({ resourceType: 'Parameters', parameter });
export const statusOf = (valueCode: string) => parametersOf([{ name: 'status', valueCode }]);

export function codeRequestOf(bsnr: string, replaced: Record<string, object | null> = {}) {
  const identifier = [{ system: 'https://fhir.kbv.de/NamingSystem/KBV_NS_Base_ANR', value: '999000101' }];
  const values = {
    leistungsmerkmale: { valueCoding: specialty('525') },
    bsnr: { valueString: bsnr },
    ueberweisenderArzt: { resource: { resourceType: 'Practitioner', identifier } },
    ...replaced,
  };
  return parametersOf(Object.entries(values).flatMap(([name, value]) => (value ? { name, ...value } : [])));
}

const inMode = (mode: string) => (bundle) =>
  (bundle.entry ?? []).filter(({ search }) => search.mode === mode).map(({ resource }) => resource);
export const matchesOf = inMode('match');
export const includesOf = inMode('include');
export const idsOf = (resources) => resources.map(({ id }) => id);
export const linkOf = (bundle, wanted: string) => bundle.link.find(({ relation }) => relation === wanted)?.url;
export const causeOf = (outcome) => outcome.issue[0].diagnostics;
export const codesOf = (resource) => resource.serviceType.map(({ coding }) => coding[0].code);
export const languagesOf = (resource) =>
  resource.extension.filter(({ url }) => url === extensions.languages).map(({ valueCoding }) => valueCoding.code);
