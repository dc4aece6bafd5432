import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, beforeEach, describe, expect, it, onTestFinished } from 'vitest';
import { DAY_MS } from '../../src/domain/berlin-time.js';
import { deleteRecordsBefore } from '../../src/records/audit-trail.js';
import { code as codeParameter, patient, slotId } from '../dritte/requests.js';
import { portalOf, sql } from '../notifications/support.js';
import { clientOf } from '../practice/practice-side.js';
import { codeRequestOf, statusOf } from '../practice/resources.js';
import { bearer, createAccess } from '../support/access.js';
import { createTestDatabase } from '../support/database.js';
import { databaseUrl } from '../support/environment.js';
import { graphql, startGateway, type TestGateway } from '../support/gateway.js';
import { runCli } from '../support/process.js';
import { audit, brief, OLD_KEY, output } from './support.js';

const BSNR = '999999901';

describe.skipIf(!databaseUrl)('the audit trail', () => {
  const access = createAccess();
  let gateway: TestGateway;
  let settings: object;
  let app, other, visitor, partner, practice;

  beforeAll(async () => {
    const given = { ...access.settings, KEEP_RECORDS: true, DATA_KEY: OLD_KEY, DATA_DIR: undefined };
    gateway = await startGateway({ ...given, DEMO_PRACTICES: 1 });
    settings = { ...given, DATABASE_URL: gateway.databaseUrl, DATA_DIR: ':memory:' };
    const appToken = await access.portal('app');
    app = portalOf(gateway, bearer(await appToken(gateway.url)));
    visitor = portalOf(gateway, bearer(await appToken(gateway.url, 'member-4711')));
    other = portalOf(gateway, bearer(await access.token(gateway.url, ['terminefuerdritte'], [], 'other')));
    partner = clientOf(gateway.url, await access.token(gateway.url, ['terminefuerdritte', 'kven'], [], 'partner'));
    practice = clientOf(gateway.url, await access.token(gateway.url, ['tvs', 'abrechnung', 'vca'], [BSNR], 'practice'));
  });
  beforeEach(() => gateway.sandbox.reset());
  afterAll(async () => {
    await gateway.close();
    access.remove();
  });

  const newCode = async () => (await gateway.sandbox.createReferral({ specialties: ['010'] })).code;
  const parameters = (...parameter: object[]) => ({ resourceType: 'Parameters', parameter });
  const stored = async () =>
    (await sql(gateway.databaseUrl, 'select * from audit_records order by at, id')).map(
      (record) => `${brief(record)}${record.code_key ? ' of a code' : ''}`,
    );

  it('says who booked, read and cancelled, refusals included, and holds nothing of the patient', async () => {
    const code = await newCode();
    await visitor.bookAny(code);
    await other.booking(code);
    await other.cancel(code);
    await expect(app.booking(code)).rejects.toMatchObject({ code: 'NO_BOOKING' });
    await expect(visitor.watch(code)).rejects.toMatchObject({ code: 'FORBIDDEN' });
    await app.watch(code);
    await app.find(code);
    await app.unwatch(code);
    await other.booking('SAND-BXBK-2222');

    const records = await audit(settings, '--code', code.toLowerCase().replaceAll('-', ' '));
    expect(records.map(brief)).toEqual([
      'app graphql book ok',
      'other graphql booking ok',
      'other graphql cancel ok',
      'app graphql booking NO_BOOKING',
      'app graphql watchReferral FORBIDDEN',
      'app graphql watchReferral ok',
      'app graphql referral ok',
      'app graphql watch ok',
      'app graphql unwatchReferral ok',
    ]);
    expect(Object.keys(records[0])).toEqual([
      'at',
      'client',
      'visitor',
      'interface',
      'operation',
      'outcome',
      'requestId',
    ]);
    expect([records[0].visitor, records[1].visitor]).toEqual([records[4].visitor, null]);
    expect(records[0].visitor).toMatch(/^[\w-]{22}$/);
    const dump = JSON.stringify(await sql(gateway.databaseUrl, 'select * from audit_records'));
    expect(dump).not.toMatch(new RegExp(`${code.replaceAll('-', '-?')}|member-4711|Zwei|127\\.0\\.0\\.1`));

    const since = await audit(settings, '--client', 'other', '--since', records[2].at);
    expect(since.map(brief)).toEqual(['other graphql cancel ok', 'other graphql booking ok']);
  });

  it('covers the FHIR interfaces, and a practice that sees or changes the appointment', async () => {
    const { body } = await practice.post('/vca/$vermittlungscode_anfordern', codeRequestOf(BSNR)).expect(200);
    const issued = body.parameter[0].valueIdentifier.value;
    const code = await newCode();
    const { id } = await app.bookAny(code);
    const read = await partner.post('/fhir/$buchungsinformationen_abrufen', parameters(codeParameter(code)));
    await partner.post('/kven/$vermittlungscodestatus_abrufen', parameters(codeParameter(code))).expect(200);
    await practice.search('/tvs/Appointment').expect(200);
    await practice.search('/abrechnung/Provenance').expect(200);
    await practice.search('/tvs/Slot').expect(200);
    const setStatus = (status) => practice.post(`/tvs/Appointment/${id}/$terminstatus_aktualisieren`, statusOf(status));
    await setStatus('cancelled').expect(200);
    await setStatus('arrived').expect(400);

    const records = await audit(settings, '--code', code);
    expect(records.map(brief)).toEqual([
      'app graphql book ok',
      'partner fhir booking ok',
      'partner kven referral ok',
      'practice tvs booking ok',
      'practice abrechnung booking ok',
      'practice tvs cancel ok',
      'practice tvs setAppointmentStatus BAD_USER_INPUT',
    ]);
    expect(records[1].requestId).toBe(read.headers['x-request-id']);
    expect((await audit(settings, '--code', issued)).map(brief)).toEqual(['practice vca requestCode ok']);
  });

  it('records a call that is refused for its input', async () => {
    const code = await newCode();
    const unborn = parameters(codeParameter(code), slotId(crypto.randomUUID()), patient({ birthDate: '2999-01-01' }));
    await partner.post('/fhir/$termin_buchen', unborn).expect(400);
    await expect(app.watch(code, { reference: ' ' })).rejects.toMatchObject({ code: 'BAD_USER_INPUT' });
    await expect(app.cancel('no code')).rejects.toMatchObject({ code: 'BAD_USER_INPUT' });
    await graphql(gateway, '{ languages { code } }').expect(401);
    const stale = 'mutation { cancelBooking(referralCode: "SAND-BXBK-2222", bookingId: "earlier") { status } }';
    await expect(other.ask(stale, {})).rejects.toMatchObject({ code: 'BOOKING_CHANGED' });

    await expect
      .poll(stored)
      .toEqual([
        'partner fhir book BAD_USER_INPUT of a code',
        'app graphql watchReferral BAD_USER_INPUT of a code',
        'app graphql cancel BAD_USER_INPUT',
        'other graphql booking ok of a code',
        'other graphql cancel BOOKING_CHANGED of a code',
      ]);
  });

  it('records a request that is refused for its scope, but not a flood of them', async () => {
    for (let count = 0; count < 12; count++) await partner.search('/tvs/Appointment').expect(403);
    await practice.post('/fhir/$termin_absagen', parameters(codeParameter('SAND-BXBK-2222'))).expect(403);
    await expect
      .poll(stored)
      .toEqual([...Array(10).fill('partner tvs other FORBIDDEN'), 'practice fhir other FORBIDDEN']);
  });

  it('records commands, and lets erase cut the link to one code', async () => {
    const code = await newCode();
    await visitor.bookAny(code);
    await visitor.booking('SAND-BXBK-2222');
    await expect(app.booking('AAAA-BBBB-CCCC')).rejects.toMatchObject({ code: 'REFERRAL_NOT_FOUND' });
    await output(['client', 'add', 'late', '--scope', 'metrics'], settings);
    await output(['client', 'revoke', 'late'], settings);
    expect((await runCli(['erase', code], settings)).stderr).toContain('Nothing was erased');
    await output(['client', 'bookings', 'app', '--cancel'], settings);

    expect(await output(['erase', code], settings)).toContain('2 audit records are no longer linked');
    expect(await output(['erase', 'AAAA-BBBB-CCCC'], settings)).toContain('1 audit record is no longer linked');
    expect(await audit(settings, '--code', code)).toEqual([]);
    const records = await audit(settings);
    expect(records.map((record) => `${brief(record)}${record.visitor ? ' by a visitor' : ''}`)).toEqual([
      'app graphql book ok',
      'app graphql booking ok by a visitor',
      'app graphql booking REFERRAL_NOT_FOUND',
      'late cli addClient ok',
      'late cli revokeClient ok',
      'null cli erase BAD_USER_INPUT',
      'app cli cancel ok',
      'null cli erase ok',
      'null cli erase ok',
    ]);
  });
});

it('takes the record of a command while a gateway holds the embedded database, and drops old records', async () => {
  const DATA_DIR = mkdtempSync(join(tmpdir(), 'termin-records-'));
  const access = createAccess();
  onTestFinished(() => [access.remove(), rmSync(DATA_DIR, { recursive: true })]);
  const settings = { ...access.settings, MODE: 'inventory', KEEP_RECORDS: true, DATA_KEY: OLD_KEY, DATA_DIR };
  const clock = { now: () => Date.now() - 31 * DAY_MS };
  let gateway = await startGateway(settings, { clock });
  const portal = portalOf(gateway, bearer(await access.token(gateway.url, ['terminefuerdritte'], [], 'app')));
  await expect(portal.booking('AAAA-BBBB-CCCC')).rejects.toMatchObject({ code: 'REFERRAL_NOT_FOUND' });
  await output(['client', 'revoke', 'app'], settings);
  await gateway.close();

  gateway = await startGateway({ ...settings, AUDIT_RETENTION_DAYS: 30 });
  await gateway.close();
  expect((await audit(settings)).map(brief)).toEqual(['app cli revokeClient ok']);
});

it('deletes old records in small steps', async () => {
  const database = await createTestDatabase();
  onTestFinished(() => database.close());
  await database.query(`insert into audit_records (at, id, interface, operation, outcome, request_id)
    select n, n, 'graphql', 'booking', 'ok', '' from generate_series(1, 700) n`);
  const steps: number[] = [];
  const query = async (text, params) => {
    const rows = await database.query(text, params);
    steps.push(rows.length);
    return rows;
  };
  await deleteRecordsBefore({ query }, 601, new AbortController().signal);
  expect(steps).toEqual([250, 250, 100]);
  expect(await database.query('select min(at), count(*) from audit_records')).toEqual([{ min: 601, count: 100 }]);
});
