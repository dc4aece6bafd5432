// A partner's test that knows nothing but the generated types and GraphQL.
import assert from 'node:assert/strict';
import createClient from 'openapi-fetch';
import type { paths } from './generated/api.js';

const HOUR = 3600;
const patient = { givenName: 'Testperson', familyName: 'Eins', birthDate: '1980-01-01', email: 'eins@example.org' };

function ok<Data>({ data, error }: { data?: Data; error?: unknown }): Data {
  return data ?? assert.fail(JSON.stringify(error));
}

/** Resolves with every answer that the generated client got. */
export async function journey(baseUrl: string, client_id: string, client_secret: string) {
  const answers: object[] = [];
  const api = createClient<paths>({ baseUrl });
  api.use({
    async onResponse({ request, response, schemaPath: path }) {
      answers.push({
        method: request.method.toLowerCase(),
        path,
        status: response.status,
        body: await response.clone().json(),
      });
    },
  });

  assert.equal(ok(await api.GET('/healthz')).status, 'ok');
  assert.equal(ok(await api.GET('/readyz')).status, 'ready');
  assert.equal((await api.POST('/sandbox/reset')).error?.error.code, 'UNAUTHENTICATED');

  const token = (secret: string) =>
    api.POST('/oauth/token', {
      headers: { 'Content-Type': 'application/x-www-form-urlencoded' },
      body: { grant_type: 'client_credentials', client_id, client_secret: secret },
    });
  assert.equal((await token('wrong')).error?.error, 'invalid_client');
  const authorization = `Bearer ${ok(await token(client_secret)).access_token}`;
  api.use({ onRequest: ({ request }) => void request.headers.set('authorization', authorization) });

  async function mutate(field: 'watchReferral' | 'bookSlot', input: object): Promise<string | undefined> {
    const query = `mutation ($input: ${field === 'bookSlot' ? 'BookSlotInput' : 'WatchInput'}!) { ${field}(input: $input) { id } }`;
    const response = await fetch(`${baseUrl}/graphql`, {
      method: 'POST',
      headers: { authorization, 'content-type': 'application/json' },
      body: JSON.stringify({ query, variables: { input } }),
    });
    return ((await response.json()) as { errors?: { extensions: { code: string } }[] }).errors?.[0].extensions.code;
  }

  const pass = async (advanceSeconds: number) => ok(await api.POST('/sandbox/clock', { body: { advanceSeconds } }));
  const latestEvent = async () => ok(await api.GET('/sandbox/events')).events[0];

  const mistaken = await api.POST('/sandbox/scenario', { body: { practices: [{ slots: [{ start: 'soon' }] }] } });
  assert.equal(mistaken.error?.error.field, 'practices[0].slots[0].start');
  const { practices, referrals } = ok(
    await api.POST('/sandbox/scenario', {
      body: {
        now: '2030-01-07T08:00',
        practices: [
          {
            street: 'Testweg 1',
            accessibility: ['02'],
            slots: [{ start: '2030-01-17T09:00', count: 2, schedule: { languages: ['83'], patientNote: 'Nüchtern' } }],
          },
        ],
        referrals: [{ specialties: ['010'] }],
      },
    }),
  );
  const referralCode = referrals[0].code;
  const book = (slotId: string) => mutate('bookSlot', { referralCode, slotId, patient });

  const [taken, withdrawn] = practices[0].slots;
  ok(await api.POST('/sandbox/take-slot', { body: { slotId: taken.id } }));
  ok(await api.POST('/sandbox/withdraw-slot', { body: { slotId: withdrawn.id } }));
  assert.deepEqual([await book(taken.id), await book(withdrawn.id)], ['SLOT_TAKEN', 'SLOT_NOT_FOUND']);

  const slotAlert = { kind: 'PRESENCE', postalCode: '10115' };
  assert.equal(await mutate('watchReferral', { referralCode, reference: 'patient-1', slotAlert }), undefined);
  assert.equal(await latestEvent(), undefined);
  const added = ok(await api.POST('/sandbox/slots', { body: { start: '2030-01-17T10:00' } }));
  await pass(24 * HOUR);
  const found = await latestEvent();
  assert.equal(found.type === 'slots.found' && found.data.earliest, added.start);

  ok(await api.POST('/sandbox/faults', { body: { operation: 'bookSlot', kind: 'delay', delayMs: 1 } }));
  assert.equal(await book(added.id), undefined);
  await pass(24 * HOUR);
  await pass((7 * 24 + 3) * HOUR);
  const reminder = await latestEvent();
  assert.equal(reminder.type === 'appointment.reminder' && reminder.data.booking.start, added.start);

  ok(await api.POST('/sandbox/practice-cancel', { body: { referralCode } }));
  await pass(HOUR);
  assert.equal((await latestEvent()).type, 'referral.changed');
  assert.equal(ok(await api.GET('/sandbox/referrals')).referrals[0].cancelledBy, 'PRACTICE');
  await pass(40 * 24 * HOUR);
  assert.equal((await latestEvent()).type, 'watch.ended');

  assert.ok(ok(await api.GET('/sandbox/requests')).billedCalls > 0);
  ok(await api.POST('/sandbox/referrals', { body: { status: 'BOOKED' } }));
  assert.equal(ok(await api.POST('/sandbox/reset')).now, '2030-01-07T08:00:00+01:00');
  assert.equal(ok(await api.DELETE('/sandbox/scenario')).offsetSeconds, 0);
  return answers;
}
