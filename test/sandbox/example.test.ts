import { createGateway, type Gateway } from 'termin-gateway';
import { afterAll, beforeAll, beforeEach, expect, test } from 'vitest';

let gateway: Gateway;
let url: string;

beforeAll(async () => {
  gateway = await createGateway({ settings: { DEMO_PRACTICES: 31 } });
  url = await gateway.listen();
}, 180_000);
beforeEach(() => gateway.sandbox.reset());
afterAll(() => gateway.close());

// These four stand for your own client.
async function ask(query: string, variables: object) {
  const response = await fetch(`${url}/graphql`, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify({ query, variables }),
  });
  const { data, errors } = await response.json();
  if (errors) throw new Error(errors[0].extensions.code);
  return data;
}

async function findSlots(referralCode: string) {
  const query = 'query ($search: SlotSearch!) { slots(search: $search) { nodes { id } } }';
  return (await ask(query, { search: { kind: 'PRESENCE', postalCode: '10115', referralCode } })).slots.nodes;
}

async function book(referralCode: string, slotId: string) {
  const query = 'mutation ($input: BookSlotInput!) { bookSlot(input: $input) { id } }';
  const patient = { givenName: 'Testperson', familyName: 'Eins', birthDate: '1980-01-01', email: 'eins@example.org' };
  return (await ask(query, { input: { referralCode, slotId, patient } })).bookSlot;
}

async function referral(code: string) {
  const query = 'query ($code: String!) { referral(referralCode: $code) { status cancelledBy } }';
  return (await ask(query, { code })).referral;
}

test('when someone else is quicker, the patient gets another slot', async () => {
  const { code } = await gateway.sandbox.createReferral({ specialties: ['525'] });
  const slot = (await findSlots(code)).at(-1);
  await gateway.sandbox.addFault({ operation: 'bookSlot', kind: 'slot-taken' });

  await expect(book(code, slot.id)).rejects.toThrow('SLOT_TAKEN');
  const others = await findSlots(code);
  expect(others).not.toContainEqual(slot);
  await book(code, others.at(-1).id);

  expect((await gateway.sandbox.requests()).billedCalls).toBe(4);
});

test('a booking whose answer was lost can be repeated', async () => {
  const slot = (await findSlots('SAND-BXFR-2222')).at(-1);
  await gateway.sandbox.addFault({ operation: 'bookSlot', kind: 'drop' });

  await expect(book('SAND-BXFR-2222', slot.id)).rejects.toThrow('fetch failed');
  expect((await referral('SAND-BXFR-2222')).status).toBe('BOOKED');
  expect(await book('SAND-BXFR-2222', slot.id)).toHaveProperty('id');
});

test('the patient learns that the practice has cancelled', async () => {
  const { code } = await gateway.sandbox.createReferral({ status: 'BOOKED' });
  await gateway.sandbox.practiceCancel({ referralCode: code });

  expect(await referral(code)).toEqual({ status: 'CANCELLED', cancelledBy: 'PRACTICE' });
});

test('an acute code expires two days after its first search', async () => {
  const { code } = await gateway.sandbox.createReferral({ urgency: 'ACUTE', specialties: ['010'] });
  await findSlots(code);
  await gateway.sandbox.advanceClock({ advanceSeconds: 49 * 3600 });

  await expect(findSlots(code)).rejects.toThrow('REFERRAL_EXPIRED');
});
