import { createClient } from 'termin-gateway/client';
import { startGateway } from 'termin-gateway/testing';
import { afterAll, beforeEach, expect, test } from 'vitest';

const referralCode = 'TSTA-AAAA-2222';
const scenario = {
  now: '2030-01-07T08:00',
  practices: [
    { name: 'Praxis A', postalCode: '10115', slots: [{ start: '2030-01-08T09:00', specialty: '010' }] },
    { name: 'Praxis B', postalCode: '10117', slots: [{ start: '2030-01-09T10:00', specialty: '010', count: 2 }] },
  ],
  referrals: [{ code: referralCode, specialties: ['010'] }],
};

const { url, sandbox, close } = await startGateway({ scenario });
const client = createClient({ url });
beforeEach(() => sandbox.reset());
afterAll(close);

test('when someone else is quicker, the patient gets another slot', async () => {
  const { nodes } = await client.slots({ kind: 'PRESENCE', postalCode: '10115', referralCode });
  const patient = { givenName: 'Testperson', familyName: 'Eins', birthDate: '1980-01-01', email: 'eins@example.org' };
  const book = (slot) => client.bookSlot({ referralCode, slotId: slot.id, patient });
  await sandbox.takeSlot({ slotId: nodes[0].id });

  await expect(book(nodes[0])).rejects.toMatchObject({ code: 'SLOT_TAKEN' });
  expect((await book(nodes[1])).practice.name).toBe('Praxis B');
  expect((await sandbox.requests()).billedCalls).toBe(3);
});
