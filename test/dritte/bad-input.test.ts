import fc from 'fast-check';
import request from 'supertest';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { startGateway, type TestGateway } from '../support/gateway.js';
import { runs } from '../support/runs.js';
import {
  all,
  BOOKING,
  call,
  code,
  date,
  errorCode,
  integer,
  patient,
  plz,
  post,
  SEARCH,
  slotId,
  STATUS,
  wbo,
} from './requests.js';

let gateway: TestGateway;
beforeAll(async () => {
  gateway = await startGateway({ DEMO_PRACTICES: 1, UNKNOWN_CODES_PER_MINUTE: 0 });
});
afterAll(() => gateway.close());

const FREE = code('SAND-BXFR-2222');
const NO_SLOT = '00000000-0000-4000-8000-000000000000';
const XML = { 'content-type': 'application/xml' };
const statusRequest = (value = 'SAND-BXFR-2222') =>
  `<Parameters xmlns="http://hl7.org/fhir">\n<parameter>\n<name value="vermittlungscode"/>\n<valueString value="${value}"/>\n</parameter>\n</Parameters>`;

describe('a refused parameter', () => {
  const BAD = 'BAD_USER_INPUT';
  it.each([
    [
      'raduis',
      BAD,
      /not known.* vermittlungscode, postleitzahl, suchradius, leistungsmerkmal, start, ende, anzahl/,
      [FREE, plz(), integer('raduis', 5)],
    ],
    ['postleitzahl', BAD, /missing/, [FREE]],
    ['postleitzahl', BAD, /once, not 2/, [FREE, { ...plz(), name: 'postleitzahl' }, plz()]],
    ['suchradius', BAD, /not 151/, [FREE, plz(), integer('suchradius', 151)]],
    ['leistungsmerkmal', BAD, /specialt/, [code('SAND-BXUN-2222'), { ...plz(), name: 'postleitzahl' }]],
    ['plz', BAD, /once, not 2/, [FREE, plz(), plz()]],
    ['plz', BAD, /Did you mean 01097/, [FREE, plz('1097')]],
    ['plz', BAD, /takes a valueString/, [FREE, integer('plz', 1097)]],
    ['plz', 'UNKNOWN_POSTAL_CODE', /00000/, [FREE, plz('00000')]],
    ['radius', BAD, /1 to 150 km, not 151/, [FREE, plz(), integer('radius', 151)]],
    ['anzahl', BAD, /1 to 500 slots, not 0/, [FREE, plz(), integer('anzahl', 0)]],
    ['anzahl', BAD, /not 501/, [FREE, plz(), integer('anzahl', 501)]],
    ['von', BAD, /whole day/, [FREE, plz(), date('von', '2027-01')]],
    ['bis', BAD, /lies before/, [FREE, plz(), date('von', '2027-02-01'), date('bis', '2027-01-01')]],
    ['leistungsmerkmale', BAD, /system and code/, [FREE, plz(), { ...wbo(''), valueCoding: { code: '010' } }]],
    ['leistungsmerkmale', BAD, /specialt/, [code('SAND-BXUN-2222'), plz()]],
    ['leistungsmerkmale', 'LIMIT_EXCEEDED', /100 times/, [FREE, plz(), ...Array(101).fill(wbo('010'))]],
    ['vermittlungscode', BAD, /never occur/, [code('A1B2-C3D4-E5F6'), plz()]],
    [
      'vermittlungscode',
      BAD,
      /system/,
      [{ ...FREE, valueIdentifier: { system: 'urn:x:y', value: 'SANDBXFR2222' } }, plz()],
    ],
    ['vermittlungscode', 'REFERRAL_EXPIRED', /./, [code('SAND-BXXP-2222'), plz()]],
    ['vermittlungscode', 'REFERRAL_IN_USE', /./, [code('SAND-BXBK-2222'), plz()]],
    ['vermittlungscode', 'REFERRAL_NOT_FOUND', /./, [code('XN6P-F4HP-Z5KX'), plz()]],
  ])('of a search is named: %s, %s, %s', async (name, expected, message, parameters) => {
    const answer = await call(gateway.url, SEARCH, parameters);
    expect([answer.status, errorCode(answer)]).toEqual([400, expected]);
    expect(answer.issue.expression).toEqual([`Parameters.parameter.where(name='${name}')`]);
    expect(answer.issue.diagnostics).toMatch(message);
    expect(answer.issue.diagnostics).toContain(`"${name}"`);
    expect(answer.text).not.toMatch(/SAND|XN6P|search\./);
  });

  it.each([
    ['name.family', { name: [{ given: ['Testperson'] }] }],
    ['name.given', { name: undefined }],
    ['birthDate', { birthDate: undefined }],
    ['birthDate', { birthDate: '2999-01-01' }],
    ['gender', { gender: 'divers' }],
    ['telecom', { telecom: undefined }],
    ['identifier', { identifier: [{ system: 'http://fhir.de/sid/gkv/kvid-10', value: '123' }] }],
    ['address.line', { address: [{ city: 'Berlin', postalCode: '10115' }] }],
  ])("of a booking is named down to the Patient's %s", async (element, changes) => {
    const { status, issue, text } = await call(gateway.url, 'termin_buchen', [FREE, slotId(NO_SLOT), patient(changes)]);
    expect(status).toBe(400);
    expect(issue.expression).toEqual([`Parameters.parameter.where(name='patientendaten').resource.${element}`]);
    expect(text).not.toMatch(/Testperson|Eins|1980|2999/);
  });

  it('is not repeated if its name is a referral code', async () => {
    const inBody = await call(gateway.url, STATUS, [{ name: 'SAND-BXFR-2222', valueString: 'x' }]);
    const inUrl = await post(gateway.url, `/fhir/$${STATUS}?sandbxfr2222`, statusRequest(), XML);
    expect([inBody.status, inUrl.status]).toEqual([400, 400]);
    expect(inBody.text + inUrl.text).not.toMatch(/bxfr/i);
  });

  it('is never a fault of ours, whatever is sent', async () => {
    const text = fc.oneof(
      fc.string({ unit: 'binary' }),
      fc.constantFrom('\0', '\ud800', 'SAND-BXUN-2222', '10115', '9999-12-31', '0001-01-01', NO_SLOT),
    );
    const value = fc.oneof(
      fc.record({ valueString: text }),
      fc.record({ valueDate: text }),
      fc.record({ valueUuid: text }),
      fc.record({ valueInteger: fc.oneof(fc.integer(), fc.integer({ min: -1, max: 200 }), fc.double()) }),
      fc.record({ valueIdentifier: fc.record({ value: text }, { requiredKeys: [] }) }),
      fc.record({
        valueCoding: fc.record({ system: fc.oneof(text, fc.constant('urn:x:y')), code: text, display: text }),
      }),
      fc
        .dictionary(fc.constantFrom('name', 'birthDate', 'telecom', 'address'), fc.jsonValue({ maxDepth: 2 }))
        .map(patient),
      fc.dictionary(fc.constantFrom('name', 'part', 'resource', 'valueBoolean'), fc.jsonValue({ maxDepth: 2 })),
    );
    const valid: [string, { name: string }[]][] = [
      [
        SEARCH,
        [
          code('SAND-BXUN-2222'),
          plz(),
          wbo('010'),
          integer('radius', 9),
          integer('anzahl', 1),
          date('von', '2020-01-01'),
          date('bis', '2099-01-01'),
        ],
      ],
      ['termin_buchen', [FREE, slotId(NO_SLOT), patient()]],
      ['vermittlungscode_anfordern', [wbo('010')]],
      [BOOKING, [FREE]],
    ];
    const statuses = new Set();
    await fc.assert(
      fc.asyncProperty(
        fc.constantFrom(...valid),
        fc.nat(),
        value,
        async ([operation, parameters], position, spoilt) => {
          const index = position % parameters.length;
          const sent = parameters.with(index, { ...spoilt, name: parameters[index].name });
          const { status, resource } = await call(gateway.url, operation, sent, 'json', '/kven');
          statuses.add(status);
          if (status !== 200) expect([status, resource.resourceType]).toEqual([400, 'OperationOutcome']);
        },
      ),
      { seed: 116117, numRuns: runs(150) },
    );
    expect(statuses).toEqual(new Set([200, 400]));
  });
});

describe('a request as people write it', () => {
  const stateIn = ({ resource }) => all(resource, 'ServiceRequest')[0].identifier[0].value;
  const commented = statusRequest().replace('<parameter>', '<!-- Prüfung -->\r\n<parameter>');

  it.each([
    ['a lower-case code with an en dash and a line break', statusRequest('sand\u2013bxfr 2222&#10;')],
    ['a byte-order mark', `\ufeff${commented}`],
    ['UTF-16', Buffer.from(`\ufeff${commented}`, 'utf16le')],
    ['ISO-8859-1', Buffer.from(`<?xml version="1.0" encoding="ISO-8859-1"?>${commented}`, 'latin1')],
    [
      'a namespace prefix',
      statusRequest()
        .replace(/<(\/?)/g, '<$1f:')
        .replace('xmlns', 'xmlns:f'),
    ],
  ])('is read with %s', async (_case, body) => {
    expect(stateIn(await post(gateway.url, `/fhir/$${STATUS}`, body, XML))).toBe('SANDBXFR2222');
  });

  it.each([
    ['a DOCTYPE', `<!DOCTYPE x [<!ENTITY e "SAND-BXFR-2222">]>\n${statusRequest('&e;')}`, /line 1.*DOCTYPE/i],
    ['a misspelt element', statusRequest().replace('valueString', 'valueStrng'), /line 4.*valueStrng/i],
    ['no namespace', statusRequest().replace(/ xmlns=".*?"/, ''), /line 1.*namespace/i],
    ['another resource', '<Patient xmlns="http://hl7.org/fhir"/>', /takes a Parameters resource, not Patient/],
    ['no body', '', /no body/],
  ])('is refused with %s', async (_case, body, message) => {
    const { status, issue } = await post(gateway.url, `/fhir/$${STATUS}`, body, XML);
    expect([status, issue.diagnostics]).toEqual([400, expect.stringMatching(message)]);
  });

  it.each([
    ['xml', '', { 'content-type': 'application/xml+fhir' }],
    ['xml', '', { 'content-type': 'text/xml; charset=UTF-8', accept: '*/*' }],
    ['json', '', { ...XML, accept: 'application/fhir+json' }],
    ['json', '?_format=json', { ...XML, accept: 'application/xml' }],
  ])('is answered in %s for "%s" and %j', async (format, query, headers) => {
    expect(await post(gateway.url, `/fhir/%24${STATUS}${query}`, statusRequest(), headers)).toMatchObject({
      status: 200,
      format,
    });
  });

  it.each([
    [404, '/fhir/$termine_finden', XML, /POST \$praesenztermine_suchen, /],
    [404, '/fhir/Slot/%E0', XML, /no such operation/],
    [404, '/kven/$validate', XML, /no such operation/],
    [405, '/fhir/metadata', XML, /takes GET/],
    [415, `/fhir/$${STATUS}`, { 'content-type': 'text/plain' }, /Content-Type must be/],
    [400, `/fhir/$${STATUS}?radius=5`, XML, /"radius"; send parameters in the Parameters body/],
  ])('gets %i as an OperationOutcome at %s', async (expected, path, headers, message) => {
    const { status, issue } = await post(gateway.url, path, statusRequest(), headers);
    expect([status, issue.diagnostics]).toEqual([expected, expect.stringMatching(message)]);
  });

  it('cannot call an operation by GET, which would put the code in a URL', async () => {
    const { status, headers, body } = await request(gateway.url).get(`/fhir/$${STATUS}`).accept('application/json');
    expect([status, headers.allow, body.issue[0].code]).toEqual([405, 'POST', 'not-supported']);
  });
});
