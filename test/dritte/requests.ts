import request from 'supertest';
import { readResource, writeResource } from '../../src/fhir/codec/index.js';
import { REFERRAL_CODE_SYSTEM } from '../../src/fhir/dritte/codes.js';
import { validateResource } from '../../src/fhir/validation/index.js';
import { loadWire } from '../../src/fhir/wire.js';
import { WBO_SYSTEM } from '../../src/terminology/systems.js';

export const SEARCH = 'praesenztermine_suchen';
export const STATUS = 'vermittlungscodestatus_abrufen';
export const BOOKING = 'buchungsinformationen_abrufen';

export const code = (value: string) => ({
  name: 'vermittlungscode',
  valueIdentifier: { system: REFERRAL_CODE_SYSTEM, value },
});
export const plz = (valueString = '10115') => ({ name: 'plz', valueString });
export const integer = (name: string, valueInteger: number) => ({ name, valueInteger });
export const date = (name: string, valueDate: string) => ({ name, valueDate });
export const wbo = (number: string) => ({
  name: 'leistungsmerkmale',
  valueCoding: { system: WBO_SYSTEM, code: number },
});
export const slotId = (id: string) => ({ name: 'slotId', valueUuid: `urn:uuid:${id}` });
export const patient = (changes: object = {}) => ({
  name: 'patientendaten',
  resource: {
    resourceType: 'Patient',
    name: [{ family: 'Eins', given: ['Testperson'] }],
    telecom: [{ system: 'email', value: 'testperson@example.org' }],
    birthDate: '1980-02-29',
    ...changes,
  },
});

type Server = Parameters<typeof request>[0];

/** Posts any body, and reads the answer strictly in the format that it claims. */
export async function post(server: Server, path: string, body: string | Buffer, headers: Record<string, string>) {
  const response = await request(server).post(path).set(headers).responseType('blob').send(body);
  const format = response.type.endsWith('json') ? 'json' : 'xml';
  const text: string = response.body.toString();
  // eslint-disable-next-line @typescript-eslint/no-explicit-any
  const resource: any = text ? readResource(response.body, format) : undefined;
  return { status: response.status, headers: response.headers, format, text, resource, issue: resource?.issue?.[0] };
}

export function call(
  server: Server,
  operation: string,
  parameter: object[],
  format: 'xml' | 'json' = 'xml',
  base = '/fhir',
) {
  const resource = { resourceType: 'Parameters', parameter } as never;
  const body = format === 'xml' ? writeResource(resource, 'xml') : JSON.stringify(resource);
  return post(server, `${base}/$${operation}`, body, { 'content-type': `application/fhir+${format}` });
}

export function all(bundle, type: string) {
  return bundle.entry.map(({ resource }) => resource).filter(({ resourceType }) => resourceType === type);
}

export function errorCode({ issue }) {
  return issue?.details?.coding[0].code;
}

export function profileErrors(resource, wire = loadWire()) {
  return validateResource(resource, { wire }).filter(({ severity }) => severity === 'error');
}
