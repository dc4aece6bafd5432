import fc from 'fast-check';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { dayOf, HOUR_MS } from '../../src/domain/berlin-time.js';
import { GatewayError } from '../../src/domain/errors.js';
import type { ReferralCode } from '../../src/domain/types.js';
import { deleteSlots } from '../../src/inventory/practice/slots.js';
import { inventoryService } from '../../src/inventory/service.js';
import { subjectOf, type Subject } from '../contract/harness.js';
import { createTestInventory } from '../support/inventory.js';
import { runs } from '../support/runs.js';

interface ModelSlot {
  id: string;
  start: number;
  status: 'free' | 'booked' | 'blocked' | 'deleted';
  version: number;
}

interface ModelCode {
  code: ReferralCode;
  slot?: ModelSlot;
  lastDay?: string;
  cancellations: number;
  cancelled: boolean;
}

const index = fc.nat(20);
const steps = fc.oneof(
  { weight: 3, arbitrary: fc.record({ do: fc.constant('offer' as const), hours: fc.constantFrom(1, 5, 20, 30, 60) }) },
  { weight: 6, arbitrary: fc.record({ do: fc.constant('book' as const), code: index, slot: index }) },
  { weight: 3, arbitrary: fc.record({ do: fc.constant('cancel' as const), code: index }) },
  { weight: 1, arbitrary: fc.record({ do: fc.constant('practice cancels' as const), code: index }) },
  { weight: 1, arbitrary: fc.record({ do: fc.constant('delete' as const), slot: index }) },
  { weight: 1, arbitrary: fc.record({ do: fc.constant('wait' as const), hours: fc.constantFrom(1, 4, 25) }) },
);
type Step = typeof steps extends fc.Arbitrary<infer T> ? T : never;

let t: Subject;
beforeAll(async () => {
  const source = await createTestInventory();
  t = subjectOf({ source, service: inventoryService(source.inventory) });
});
afterAll(() => t.close());

/** The rules for ACUTE codes, whose period ends with the next day. Each method returns the outcome to expect. */
const model = {
  statusOf({ slot, cancellations, lastDay, cancelled }: ModelCode) {
    if (slot) return 'BOOKED';
    if (cancellations === 2 || (lastDay && dayOf(t.clock.now()) > lastDay)) return 'EXPIRED';
    return cancelled ? 'CANCELLED' : 'FREE';
  },
  book(code: ModelCode, slot: ModelSlot) {
    if (code.slot) return code.slot === slot ? 'done' : 'REFERRAL_IN_USE';
    if (model.statusOf(code) === 'EXPIRED') return 'REFERRAL_EXPIRED';
    if (slot.status !== 'free') return slot.status === 'deleted' ? 'SLOT_NOT_FOUND' : 'SLOT_TAKEN';
    const lastDay = code.lastDay ?? dayOf(t.clock.now() + 24 * HOUR_MS);
    if (slot.start <= t.clock.now() || dayOf(slot.start) > lastDay) return 'SLOT_NOT_ELIGIBLE';
    Object.assign(code, { slot, lastDay });
    Object.assign(slot, { status: 'booked', version: slot.version + 1 });
    return 'done';
  },
  cancel(code: ModelCode, byPatient: boolean) {
    if (!code.slot) return 'NO_BOOKING';
    if (byPatient && code.slot.start <= t.clock.now()) return 'TOO_LATE_TO_CANCEL';
    Object.assign(code.slot, { status: byPatient ? 'free' : 'blocked', version: code.slot.version + 1 });
    Object.assign(code, { slot: undefined, cancelled: true, cancellations: code.cancellations + Number(byPatient) });
    return 'done';
  },
  delete(slot: ModelSlot) {
    if (slot.status === 'booked' || slot.status === 'deleted') return 'BAD_USER_INPUT';
    slot.status = 'deleted';
    return 'done';
  },
};

async function deleteAs(bsnr: string, { id, version }: ModelSlot) {
  const [outcome] = await deleteSlots(t.inventory, [bsnr], [{ id, version }]);
  if (outcome instanceof Error) throw outcome;
}

function outcomeOf(request: Promise<unknown>) {
  return request.then(
    () => 'done',
    (error) => (error instanceof GatewayError ? error.code : Promise.reject(error)),
  );
}

async function play(sequence: Step[], outcomes: Set<string>) {
  await t.reset();
  const practice = await t.addPractice();
  const schedule = await t.addSchedule({ practiceId: practice.id });
  const slots: ModelSlot[] = [];
  const codes: ModelCode[] = [];
  while (codes.length < 3)
    codes.push({ code: await t.addCode({ urgency: 'ACUTE' }), cancellations: 0, cancelled: false });

  for (const step of [{ do: 'offer', hours: 3 } as const, ...sequence]) {
    const code = codes['code' in step ? step.code % codes.length : 0];
    const slot = slots['slot' in step ? step.slot % slots.length : 0];
    const compare = async (request: Promise<unknown>, expected: () => string) => {
      const outcome = await outcomeOf(request);
      expect(outcome).toBe(expected());
      outcomes.add(`${step.do}: ${outcome}`);
    };

    if (step.do === 'offer') {
      const [{ id, start }] = await t.addSlots(schedule, [{ start: t.clock.now() + step.hours * HOUR_MS }]);
      slots.push({ id, start, status: 'free', version: 1 });
    }
    if (step.do === 'wait') t.clock.advance(step.hours * HOUR_MS);
    if (step.do === 'book') await compare(t.book(code.code, slot.id), () => model.book(code, slot));
    if (step.do === 'cancel') await compare(t.cancel(code.code), () => model.cancel(code, true));
    if (step.do === 'practice cancels') await compare(t.cancelAsPractice(code.code), () => model.cancel(code, false));
    if (step.do === 'delete') await compare(deleteAs(practice.bsnr, slot), () => model.delete(slot));

    const offered = slots.filter(({ status, start }) => status === 'free' && start > t.clock.now());
    const found = await t.found({ referralCode: null, specialties: ['010'] });
    expect(found.sort()).toEqual(offered.map(({ id }) => id).sort());
    for (const each of codes) expect((await t.referral(each.code)).status).toBe(model.statusOf(each));
  }
  for (const { code, slot } of codes) if (slot) expect((await t.booking(code)).start).toBe(slot.start);
}

it('behaves like a plain model over random offers, bookings, cancellations, deletes and passing time', async () => {
  const outcomes = new Set<string>();
  const sequences = fc.noBias(fc.array(steps, { minLength: 25, maxLength: 40 }));

  await fc.assert(
    fc.asyncProperty(sequences, (sequence) => play(sequence, outcomes)),
    { seed: 116_117, numRuns: runs(10), endOnFailure: true },
  );

  expect([...outcomes].sort()).toEqual([
    'book: REFERRAL_EXPIRED',
    'book: REFERRAL_IN_USE',
    'book: SLOT_NOT_ELIGIBLE',
    'book: SLOT_NOT_FOUND',
    'book: SLOT_TAKEN',
    'book: done',
    'cancel: NO_BOOKING',
    'cancel: TOO_LATE_TO_CANCEL',
    'cancel: done',
    'delete: BAD_USER_INPUT',
    'delete: done',
    'practice cancels: NO_BOOKING',
    'practice cancels: done',
  ]);
});
