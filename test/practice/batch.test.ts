import { randomUUID } from 'node:crypto';
import { describe, expect, it, vi } from 'vitest';
import { HOUR_MS } from '../../src/domain/berlin-time.js';
import { createSlots } from '../../src/inventory/practice/slots.js';
import { usePracticeSide } from './practice-side.js';
import { batchOf, causeOf, creating, deleting, idsOf, scheduleOf, slotOf, TUESDAY } from './resources.js';

const side = usePracticeSide();
const statusesOf = (bundle) => bundle.entry.map(({ response }) => response.status);
const post = (practice, entries) => practice.post('/tvs/Slot/batch', batchOf(entries));

describe('a batch of creates', () => {
  it('answers every entry in order, and stores the good ones', async () => {
    const practice = await side.newPractice();
    const slot = (given = {}) => slotOf(practice.schedule.id, given);
    const entries = [
      creating(slot()),
      creating(slot({ roles: ['Dritte'] })),
      creating(slot({ start: 'tomorrow' })),
      creating(slotOf(randomUUID())),
      creating(scheduleOf(practice.bsnr)),
      { request: { method: 'POST', url: 'Slot' } },
      { resource: slot(), request: { method: 'POST', url: 'Slot', ifMatch: '1' } },
      { resource: slot(), request: { method: 'POST', url: 'Schedule' } },
      { resource: slot(), request: { method: 'PUT', url: 'Slot' } },
      { resource: slot() },
      creating(slot({ at: TUESDAY + HOUR_MS })),
    ];
    const { body } = await post(practice, entries).expect(200);

    expect(idsOf(body.entry)).toEqual(entries.map((_, index) => `entry-${index}`));
    expect(statusesOf(body)).toEqual(['201', ...Array(9).fill('400'), '201']);
    expect(body.entry.slice(1, -1).map(({ response }) => causeOf(response.outcome))).toEqual(
      [/Dritte/, /start/, /no Schedule/, /not Schedule/, /not nothing/, /ifMatch/, /URL/, /method/, /method/].map(
        (cause) => expect.stringMatching(cause),
      ),
    );
    const [first, last] = [body.entry[0], body.entry.at(-1)];
    const urn = `urn:uuid:${first.resource.id}`;
    expect(first).toMatchObject({ fullUrl: urn, response: { location: urn, etag: '1' } });
    expect(await practice.find('/tvs/Slot')).toEqual([first.resource, last.resource]);
  });

  it('takes 1,000 slots and refuses 1,001', async () => {
    const practice = await side.newPractice();
    const entries = Array.from({ length: 1001 }, (_, hour) =>
      creating(slotOf(practice.schedule.id, { at: TUESDAY + hour * HOUR_MS })),
    );
    await side.expectRefusal(() => post(practice, entries), /at most 1000/);
    const { body } = await post(practice, entries.slice(1)).expect(200);
    expect(new Set(statusesOf(body))).toEqual(new Set(['201']));
    expect((await practice.search('/tvs/Slot', '_count=0')).body.total).toBe(1000);

    const deletes = body.entry.map(({ resource }) => deleting(resource.id));
    expect(new Set(statusesOf((await post(practice, deletes)).body))).toEqual(new Set(['204']));
  });

  it('needs as many statements for 200 slots as for one', async () => {
    const practice = await side.newPractice();
    const draft = { scheduleId: practice.schedule.id, kind: 'VIDEO', start: TUESDAY, end: TUESDAY + HOUR_MS };
    const statementsFor = async (length: number) => {
      let statements = 0;
      const counting = (db) => ({ query: (...args) => (statements++, db.query(...args)) });
      const transaction = (work) => side.database.transaction((tx) => work(counting(tx)));
      const inventory = { ...side.inventory, database: { ...counting(side.database), transaction } };
      const drafts = Array(length).fill({ ...draft, urgencies: ['URGENT'], roles: ['Patient'] });
      const outcomes = await createSlots(inventory, [practice.bsnr], drafts);
      expect(outcomes.filter((outcome) => outcome instanceof Error)).toEqual([]);
      return statements;
    };
    expect(await statementsFor(200)).toBe(await statementsFor(1));
  });

  it('reports a fault at one site as 500 for its entries, and keeps those of the other site', async () => {
    const [one, other] = [await side.newPractice(), await side.newPractice()];
    const client = await side.clientFor(one.bsnr, other.bsnr);
    const fault = vi.spyOn(side.database, 'transaction').mockRejectedValueOnce(new Error('The disk is full'));
    const { body } = await post(client, [creating(slotOf(one.schedule.id)), creating(slotOf(other.schedule.id))]);
    fault.mockRestore();

    expect(statusesOf(body).sort()).toEqual(['201', '500']);
    const { outcome } = body.entry.find(({ response }) => response.status === '500').response;
    expect(outcome.issue[0].details.coding[0].code).toBe('TVSTS0001');
    expect(causeOf(outcome)).not.toContain('disk');
    expect(await client.find('/tvs/Slot')).toHaveLength(1);
  });
});

describe('a batch of deletes', () => {
  it('works through the entries in order', async () => {
    const practice = await side.newPractice();
    const [first, second, kept] = await side.addSlots(practice.schedule, 3);
    const { slotId } = await practice.book({ start: TUESDAY });
    const { body } = await post(practice, [
      deleting(first.id, 'W/"1"'),
      deleting(first.id),
      deleting(second.id, '2'),
      deleting(second.id),
      deleting(slotId, '2'),
      deleting('nonsense'),
      { request: { method: 'DELETE', url: `Slot/${kept.id}` } },
      { ...deleting(kept.id), resource: slotOf(practice.schedule.id) },
    ]).expect(200);

    expect(statusesOf(body)).toEqual(['204', '400', '400', '204', '400', '400', '400', '400']);
    expect(idsOf(await practice.find('/tvs/Slot'))).toEqual([kept.id, slotId]);
  });
});

describe('a batch as a whole', () => {
  it.each([
    ['mixes creates and deletes', (entry) => batchOf([entry, deleting(randomUUID())]), /either creates/],
    ['has an entry without an id', (entry) => batchOf([entry, { ...entry, id: undefined }]), /Entry 2 has no id/],
    ['is a transaction', (entry) => ({ ...batchOf([entry]), type: 'transaction' }), /batch/],
    ['is empty', () => ({ ...batchOf([]), entry: undefined }), /entry/],
    ['is no Bundle', (entry) => entry.resource, /takes a Bundle/],
  ])('is refused if it %s', async (_, build, cause) => {
    const practice = await side.newPractice();
    const body = build(creating(slotOf(practice.schedule.id)));
    await side.expectRefusal(() => practice.post('/tvs/Slot/batch', body), cause);
  });
});
