import { randomUUID } from 'node:crypto';
import { describe, expect, it } from 'vitest';
import { DAY_MS } from '../../src/domain/berlin-time.js';
import { BCP47_SYSTEM } from '../../src/terminology/systems.js';
import { usePracticeSide } from './practice-side.js';
import { codesOf, GAELIC, languagesOf, scheduleOf, serviceType, slotOf, THAI, TUESDAY } from './resources.js';

const side = usePracticeSide();
const ENGLISH = { system: BCP47_SYSTEM, code: 'en', display: 'Englisch' };

const put = (practice, id: string, version: number, resource: object) =>
  practice.send('put', `/tvs/Schedule/${id}`, resource).set('If-Match', `W/"${version}"`);

describe('creating a schedule', () => {
  it('stores all that the profile marks as supported, and passes unknown codes through', async () => {
    const practice = await side.newPractice();
    const sent = scheduleOf(practice.actor, {
      name: 'Müller & <Söhne> "Mitte"',
      minutes: 20,
      languages: [THAI],
      serviceType: [{ coding: [{ system: 'urn:example:services', code: 'X1', display: 'Reiseberatung' }] }],
      comment: "Bitte klingeln\n2. Stock; '); drop table slots --",
    });
    const { body } = await practice.post('/tvs/Schedule', sent).expect(201);
    expect(body).toEqual({ ...sent, id: body.id, active: true, meta: { ...sent.meta, versionId: '1' } });
    expect(await practice.find('/tvs/Schedule', { _id: body.id })).toEqual([body]);
  });

  it.each([
    ['has no name', { name: null }, /name|extension/],
    ['has a blank name', { name: ' ' }, /name|valueString/],
    ['has no specialty', { serviceType: undefined }, /at least one specialty/],
    ['sets active', { active: true }, /Only the server/],
    ['is AUTOMATISCH', { type: 'AUTOMATISCH' }, /Only the server/],
    ['has an unknown type', { type: 'SONSTIG' }, /EXTERN/],
    ['lasts no time', { minutes: 0 }, /1 to 1440/],
    ['has an overlong note', { comment: 'x'.repeat(601) }, /600/],
    ['has a NUL in its name', { name: 'a\u0000b' }, /character/],
    ['has a language tag', { languages: [ENGLISH] }, /FREMDSPRACHE/],
  ])('refuses one that %s', async (_, given, cause) => {
    const practice = await side.newPractice();
    await side.expectRefusal(() => practice.post('/tvs/Schedule', scheduleOf(practice.bsnr, given)), cause);
  });

  it("refuses a doctor who is not the site's, and a site that is not registered", async () => {
    const [practice, other] = [await side.newPractice(), await side.newPractice()];
    const stranger = scheduleOf(`${practice.bsnr}-${other.doctor.anr}`);
    await side.expectRefusal(() => practice.post('/tvs/Schedule', stranger), /has no doctor/);
    const newcomer = await side.clientFor('999000001');
    await side.expectRefusal(() => newcomer.post('/tvs/Schedule', scheduleOf('999000001')), /not registered/);
  });
});

describe('editing a schedule', () => {
  it('takes back the resource that a search gave, with the version in meta', async () => {
    const practice = await side.newPractice();
    const [read] = await practice.find('/tvs/Schedule');
    const send = () => practice.send('put', `/tvs/Schedule/${read.id}`, { ...read, comment: 'Neu' });
    expect((await send().expect(200)).body).toMatchObject({ comment: 'Neu', meta: { versionId: '2' } });
    await side.expectRefusal(send, /version 2, not 1/);
  });

  it('lets one of two simultaneous edits of a version win', async () => {
    const practice = await side.newPractice();
    const edit = (name) =>
      put(practice, practice.schedule.id, 1, scheduleOf(practice.actor, { type: 'MANUELL', name }));
    const responses = await Promise.all([edit('Eins'), edit('Zwei')]);
    expect(responses.map(({ status }) => status).sort()).toEqual([200, 400]);
  });

  it('carries specialties and languages over to future slots, and freezes those that have begun', async () => {
    const practice = await side.newPractice();
    const schedule = (codes, languages) => scheduleOf(practice.bsnr, { serviceType: serviceType(...codes), languages });
    const { id } = (await practice.post('/tvs/Schedule', schedule(['010', '030'], [THAI, GAELIC]))).body;
    const slots = async () =>
      (await practice.find('/tvs/Slot')).map((slot) => [slot.meta.versionId, codesOf(slot), languagesOf(slot)]);

    await practice.post('/tvs/Slot', slotOf(id)).expect(201);
    await put(practice, id, 1, schedule(['010', '030', '050'], [THAI])).expect(200);
    await practice.post('/tvs/Slot', slotOf(id, { at: TUESDAY + DAY_MS })).expect(201);
    const frozen = ['2', ['010', '030', '050'], ['83']];
    expect(await slots()).toEqual([frozen, ['1', ['010', '030', '050'], ['83']]]);

    side.clock.set(TUESDAY);
    await put(practice, id, 2, schedule(['050'], [GAELIC])).expect(200);
    await put(practice, id, 3, schedule(['060'], [])).expect(200);
    expect(await slots()).toEqual([frozen, ['3', ['060'], []]]);
  });

  it('leaves the slots at their version when only the name changes, and keeps languages that FHIR does not show', async () => {
    const practice = await side.newPractice();
    const schedule = await side.addSchedule({ practiceId: practice.id, type: 'EXTERN', languages: [ENGLISH] });
    await side.addSlots(schedule);
    const { body } = await put(practice, schedule.id, 1, scheduleOf(practice.bsnr, { name: 'Neu' })).expect(200);
    expect(languagesOf(body)).toEqual([]);
    expect((await practice.find('/tvs/Slot'))[0].meta.versionId).toBe('1');
    const stored = await side.database.query('select languages from schedules where id = $1', [schedule.id]);
    expect(stored).toEqual([{ languages: [ENGLISH] }]);
  });

  it('renames an AUTOMATISCH schedule, but neither changes its specialties or type nor deletes it', async () => {
    const practice = await side.newPractice();
    const { id } = await side.addSchedule({
      practiceId: practice.id,
      doctorId: practice.doctor.id,
      type: 'AUTOMATISCH',
    });
    const edit = (given) => put(practice, id, 1, scheduleOf(practice.actor, { type: 'AUTOMATISCH', ...given }));
    await side.expectRefusal(() => edit({ serviceType: serviceType('010', '030') }), /keeps its specialties/);
    await side.expectRefusal(() => edit({ type: 'EXTERN' }), /stays AUTOMATISCH/);
    await side.expectRefusal(() => practice.send('delete', `/tvs/Schedule/${id}`).set('If-Match', '1'), /AUTOMATISCH/);
    await edit({ name: 'Neu' }).expect(200);
  });

  it('refuses a missing version, another id, another actor and a change of active', async () => {
    const practice = await side.newPractice();
    const { id } = practice.schedule;
    const resource = (given = {}, actor = practice.actor) => scheduleOf(actor, { type: 'MANUELL', ...given });
    await side.expectRefusal(() => practice.send('put', `/tvs/Schedule/${id}`, resource()), /If-Match is missing/);
    await side.expectRefusal(() => put(practice, id, 1, resource({ id: randomUUID() })), /id differs/);
    await side.expectRefusal(() => put(practice, id, 1, resource({}, practice.bsnr)), /stays with its site and doctor/);
    await side.expectRefusal(() => put(practice, id, 1, resource({ active: false })), /Only the server/);
    await side.expectRefusal(() => put(practice, randomUUID(), 1, resource()), /no Schedule/, 404);
  });
});

describe('deleting a schedule', () => {
  it('needs its version, and waits until no slot refers to it', async () => {
    const practice = await side.newPractice();
    const [slot] = await side.addSlots(practice.schedule);
    const remove = (version) =>
      practice.send('delete', `/tvs/Schedule/${practice.schedule.id}`).set('If-Match', version);
    await side.expectRefusal(() => remove('1'), /Slots refer/);
    await practice.send('delete', `/tvs/Slot/${slot.id}`).set('If-Match', '1').expect(204);
    await side.expectRefusal(() => remove('2'), /version 1, not 2/);
    await remove('1').expect(204);
    expect(await practice.find('/tvs/Schedule')).toEqual([]);
  });
});
