import { createServer, type IncomingHttpHeaders, type ServerResponse } from 'node:http';
import { text } from 'node:stream/consumers';
import pg from 'pg';
import { Webhook } from 'standardwebhooks';
import { expect } from 'vitest';
import { newReceiverSecret } from '../../src/notifications/receiver.js';
import { graphql } from '../support/gateway.js';
import { listen } from '../upstream/support/tap.js';

export const HOUR = 3600;
export const DAY = 24 * HOUR;
export const DATA_KEY = 'ab'.repeat(32);

export { until } from '../support/until.js';

/** `referral.changed CANCELLED`, `appointment.reminder 24`, `slots.found`, `watch.ended APPOINTMENT_OVER`. */
export const brief = ({ type, data }) => `${type} ${data.status ?? data.hoursBefore ?? data.reason ?? ''}`.trim();

/** A portal's back end, which refuses what `secret` has not signed. `answer` decides about the rest. */
export async function startReceiver() {
  const receiver = {
    secret: newReceiverSecret(),
    answer: (res: ServerResponse): unknown => res.writeHead(204).end(),
    attempts: [] as { id: string; path: string; headers: IncomingHttpHeaders; body: string; event }[],
    /** The events that it answered with 2xx, repeats included. */
    taken: [] as { id: string; type: string; timestamp: string; data }[],
    accept: () => void (receiver.answer = (res) => res.writeHead(204).end()),
    refuse: () => void (receiver.answer = (res) => res.writeHead(503).end()),
    hang: () => void (receiver.answer = () => {}),
    takenFor: (reference: string) => receiver.taken.filter(({ data }) => data.reference === reference),
  };
  const { port, close } = await listen(
    createServer(async (req, res) => {
      const [body, id] = [await text(req), String(req.headers['webhook-id'])];
      let event;
      try {
        event = new Webhook(receiver.secret).verify(body, req.headers as Record<string, string>);
      } catch {
        return res.writeHead(401).end();
      }
      receiver.attempts.push({ id, path: req.url ?? '', headers: req.headers, body, event });
      res.on('finish', () => res.statusCode < 300 && receiver.taken.push({ id, ...event }));
      receiver.answer(res);
    }),
  );
  const url = `http://127.0.0.1:${port}/events`;
  return Object.assign(receiver, { url, close, settings: { WEBHOOK_URL: url, WEBHOOK_SECRET: receiver.secret } });
}

export const SEARCH = { kind: 'PRESENCE', postalCode: '10115', radiusKm: 20 };
const WATCH = 'id reference since remindHoursBefore hasSlotAlert';
const PATIENT = { givenName: 'Testperson', familyName: 'Zwei', birthDate: '1980-01-01', email: 'zwei@example.org' };

/** The calls of a portal's back end. Each rejects with the error's message and extensions. */
export function portalOf(gateway: { url: string }, headers: Record<string, string> = {}) {
  async function ask(query: string, variables: object) {
    const { body } = await graphql(gateway, query, variables).set(headers);
    if (body.errors) throw Object.assign(new Error(body.errors[0].message), body.errors[0].extensions);
    return body.data.result;
  }
  const portal = {
    ask,
    watch: (referralCode: string, input: object = {}) =>
      ask(`mutation ($input: WatchInput!) { result: watchReferral(input: $input) { ${WATCH} } }`, {
        input: { referralCode, reference: 'patient-1', ...input },
      }),
    unwatch: (code: string) =>
      ask('mutation ($code: String!) { result: unwatchReferral(referralCode: $code) }', { code }),
    find: async (code: string) =>
      (await ask(`query ($code: String!) { result: referral(referralCode: $code) { watch { ${WATCH} } } }`, { code }))
        .watch,
    slots: async (referralCode: string, search: object = {}) =>
      (
        await ask(
          'query ($search: SlotSearch!) { result: slots(search: $search, first: 100) { nodes { id start } } }',
          {
            search: { ...SEARCH, referralCode, ...search },
          },
        )
      ).nodes,
    book: (referralCode: string, slotId: string) =>
      ask('mutation ($input: BookSlotInput!) { result: bookSlot(input: $input) { id start end } }', {
        input: { referralCode, slotId, patient: PATIENT },
      }),
    booking: (code: string) =>
      ask('query ($code: String!) { result: booking(referralCode: $code) { id start end } }', { code }),
    cancel: (code: string) =>
      ask('mutation ($code: String!) { result: cancelBooking(referralCode: $code) { status } }', { code }),
    async bookAny(code: string) {
      const slots = await portal.slots(code);
      expect(slots.length).toBeGreaterThan(0);
      return portal.book(code, slots.at(-1).id);
    },
  };
  return portal;
}

export async function sql(url: string | undefined, text: string, values: unknown[] = []) {
  const client = new pg.Client(url);
  await client.connect();
  try {
    return (await client.query(text, values)).rows;
  } finally {
    await client.end();
  }
}

export async function stored(url: string | undefined) {
  const count = (table: string) => `(select count(*)::int from ${table})`;
  return (await sql(url, `select ${count('watches')} as watches, ${count('watch_events')} as events`))[0];
}
