import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { DAY_MS } from '../../src/domain/berlin-time.js';
import { graphql, startGateway, type TestGateway } from '../support/gateway.js';
import { MONDAY, testClock } from '../support/inventory.js';
import { clientOf } from './practice-side.js';
import { batchOf, creating, deleting, scheduleOf, serviceType, slotOf, statusOf } from './resources.js';

const DEMO_BSNR = '999999901';
const SEARCH = `query ($specialty: String!, $kind: AppointmentKind!, $postalCode: String!) {
  slots(search: {kind: $kind, postalCode: $postalCode, radiusKm: 20, specialties: [$specialty]}) {
    nodes { id schedule { name } }
  }
}`;

let gateway: TestGateway;
beforeAll(async () => void (gateway = await startGateway({ DEMO_PRACTICES: 1 }, { clock: testClock() })));
afterAll(() => gateway.close());

async function search(specialty: string, given = {}) {
  const { body, headers } = await graphql(gateway, SEARCH, {
    specialty,
    kind: 'PRESENCE',
    postalCode: '10115',
    ...given,
  });
  const { nodes } = body.data.slots;
  return { nodes, ids: nodes.map(({ id }) => id), cache: headers['x-cache'] };
}

/** Each test takes a specialty that the demo practice does not have, and that no other test takes. */
async function calendarFor(specialty: string) {
  const client = clientOf(gateway.url);
  const resource = scheduleOf(DEMO_BSNR, { serviceType: serviceType(specialty) });
  const { body: schedule } = await client.post('/tvs/Schedule', resource).expect(201);
  return { ...client, schedule, slot: (given = {}) => slotOf(schedule.id, { at: MONDAY + DAY_MS, ...given }) };
}

describe("a cached search after a calendar's change", () => {
  it('shows a slot while it is offered, and not while it is blocked or once it is deleted', async () => {
    const calendar = await calendarFor('030');
    expect((await search('030')).ids).toEqual([]);
    const { id } = (await calendar.post('/tvs/Slot/batch', batchOf([creating(calendar.slot())]))).body.entry[0]
      .resource;
    expect((await search('030')).ids).toEqual([id]);
    expect((await search('030')).cache).toBe('hit');

    await calendar.post(`/tvs/Slot/${id}/$slotstatus_aktualisieren`, statusOf('busy')).expect(200);
    expect((await search('030')).ids).toEqual([]);
    await calendar.post(`/tvs/Slot/${id}/$slotstatus_aktualisieren`, statusOf('free')).expect(200);
    expect((await search('030')).ids).toEqual([id]);
    await calendar.post('/tvs/Slot/batch', batchOf([deleting(id, '3')])).expect(200);
    expect((await search('030')).ids).toEqual([]);
  });

  it("follows a schedule's new name, and moves its slots from the old specialty to the new", async () => {
    const calendar = await calendarFor('050');
    const { id } = (await calendar.post('/tvs/Slot', calendar.slot())).body;
    const edit = (version: string, specialty: string) =>
      calendar
        .send(
          'put',
          `/tvs/Schedule/${calendar.schedule.id}`,
          scheduleOf(DEMO_BSNR, { name: 'Neu', serviceType: serviceType(specialty) }),
        )
        .set('If-Match', version)
        .expect(200);
    expect((await search('050')).nodes).toEqual([{ id, schedule: { name: 'Sprechstunde' } }]);
    await edit('1', '050');
    expect((await search('050')).nodes).toEqual([{ id, schedule: { name: 'Neu' } }]);
    expect((await search('060')).ids).toEqual([]);
    await edit('2', '060');
    expect([(await search('050')).ids, (await search('060')).ids]).toEqual([[], [id]]);
  });

  it('stays cached for another place, kind or specialty', async () => {
    const calendar = await calendarFor('070');
    const others = () =>
      Promise.all([search('070', { postalCode: '20095' }), search('070', { kind: 'VIDEO' }), search('080')]);
    await others();
    await calendar.post('/tvs/Slot', calendar.slot()).expect(201);
    expect((await others()).map(({ cache }) => cache)).toEqual(['hit', 'hit', 'hit']);
  });
});
