// What the gateway sends. The compiler holds each schema to the type that the code builds.
import { z } from 'zod';
import { ERROR_CODES } from '../../domain/errors.js';
import type { EventBooking, SentEvent, WatchEvent } from '../../domain/events.js';
import type { SandboxControls } from '../../sandbox/controls.js';
import { CANCELLED_BY, FAULT_INPUT, REFERRAL_FIELDS, SLOT_FIELDS } from '../../sandbox/inputs.js';

type Answer<Name extends keyof SandboxControls> = Awaited<ReturnType<SandboxControls[Name]>>;

/** Compiles only if the schema allows all values of the type and no others. */
function describing<T>(): <S extends z.ZodType<T>>(schema: S & ([T] extends [z.output<S>] ? unknown : never)) => S {
  return (schema) => schema;
}

const text = z.string();
const instant = text.meta({ format: 'date-time' });
const status = REFERRAL_FIELDS.status.unwrap();
const cancelledBy = CANCELLED_BY.nullable();
const fault = FAULT_INPUT.shape.shape.kind;

const coding = z.object({ system: text, code: text, display: text });
const booking = describing<EventBooking>()(
  z.object({
    id: text,
    kind: SLOT_FIELDS.kind.unwrap(),
    start: instant,
    end: instant,
    bookedAt: text.describe('An ISO 8601 date or instant, as precise as the source gives it.'),
    specialties: z.array(coding),
    schedule: z
      .object({ id: text, name: text.nullable(), patientNote: text.nullable(), languages: z.array(coding) })
      .nullable(),
    practice: z.object({
      id: text,
      name: text.nullable(),
      bsnr: text.nullable(),
      phone: text.nullable(),
      address: z.object({ street: text.nullable(), postalCode: text.nullable(), city: text.nullable() }).nullable(),
      position: z.object({ latitude: z.number(), longitude: z.number() }),
      accessibility: z.array(coding),
      accessibilityNotes: z.array(text),
    }),
  }),
);

const watch = z.object({ watchId: text, client: text, reference: text.describe('As given to watchReferral.') });

function event<Type extends string, Data extends z.ZodType>(
  type: Type,
  description: string,
  data: Data,
): z.ZodObject<{ type: z.ZodLiteral<Type>; timestamp: z.ZodString; data: Data }> {
  return z.object({ type: z.literal(type), timestamp: instant, data }).describe(description);
}

const changed = event(
  'referral.changed',
  "The code's status has changed. The booking is the new one, or the one that was cancelled.",
  watch.extend({ status, cancelledBy, booking: booking.nullable() }),
);
const reminder = event(
  'appointment.reminder',
  'An appointment is near.',
  watch.extend({ hoursBefore: z.int(), booking }),
);
const found = event('slots.found', 'A slot alert has its first match.', watch.extend({ earliest: instant }));
const ended = event(
  'watch.ended',
  'The watch is over, and sends no more events.',
  watch.extend({ reason: z.enum(['REFERRAL_EXPIRED', 'APPOINTMENT_OVER', 'REFERRAL_NOT_FOUND']) }),
);
const test = event(
  'webhook.test',
  'Sent by `termin-gateway webhook test`. The client is null for the receiver at WEBHOOK_URL.',
  z.object({ client: text.nullable() }),
);
const watchEvent = describing<WatchEvent>()(z.discriminatedUnion('type', [changed, reminder, found, ended]));

export const EVENTS = {
  ReferralChanged: changed,
  AppointmentReminder: reminder,
  SlotsFound: found,
  WatchEnded: ended,
  WebhookTest: test,
};

/** By their names in the document. */
export const SHARED = {
  ...EVENTS,
  WatchEvent: watchEvent,
  Booking: booking,
  Coding: coding,
  Health: z.object({ status: z.enum(['ok', 'ready']) }),
  Failure: z.object({
    error: z.object({
      code: z.enum(ERROR_CODES),
      message: text,
      field: text.optional().describe('The input at fault, such as practices[1].slots[0].start.'),
      requestId: text,
    }),
  }),
  Token: z.object({ access_token: text, token_type: z.enum(['Bearer']), expires_in: z.int(), scope: text }),
  TokenFailure: z.object({ error: text.describe('An error code of RFC 6749.'), error_description: text }),
};

const id = { id: text.describe('Its webhook-id.') };
const sentEvent = describing<SentEvent>()(
  z.discriminatedUnion('type', [changed.extend(id), reminder.extend(id), found.extend(id), ended.extend(id)]),
);
const slot = describing<Answer<'addSlot'>>()(z.object({ id: text, start: instant }));
const code = describing<Answer<'createReferral'>>()(z.object({ code: text }));

export const SANDBOX_ANSWERS = {
  SandboxTime: describing<Answer<'reset'>>()(z.object({ now: instant, offsetSeconds: z.number() })),
  CreatedSlot: slot,
  CreatedReferral: code,
  LoadedScenario: describing<Answer<'load'>>()(
    z.object({
      now: instant,
      practices: z.array(z.object({ id: text, bsnr: text, slots: z.array(slot) })),
      referrals: z.array(code),
    }),
  ),
  ReferralList: describing<Answer<'referrals'>>()(
    z.object({
      referrals: z.array(
        z.object({
          code: text,
          description: text,
          status,
          urgency: REFERRAL_FIELDS.urgency.unwrap(),
          hasSpecialties: z.boolean(),
          cancelledBy,
        }),
      ),
    }),
  ),
  Cancellation: describing<Answer<'practiceCancel'>>()(z.object({ status, cancelledBy })),
  Fault: describing<Answer<'addFault'>>()(z.object({ operation: text, kind: fault, count: z.int(), delayMs: z.int() })),
  RequestReport: describing<Answer<'requests'>>()(
    z.object({
      requests: z.array(
        z.object({
          at: instant,
          requestId: text,
          interface: z.enum(['graphql', 'fhir', 'kven']),
          operation: text,
          outcome: z.enum(['OK', ...ERROR_CODES]),
          fault: fault.nullable(),
          cached: z.boolean(),
          billed: z.boolean(),
        }),
      ),
      totalCalls: z.int(),
      billedCalls: z.int(),
      billedEuros: z.number(),
    }),
  ),
  SentEvent: sentEvent,
  EventList: describing<Answer<'events'>>()(z.object({ events: z.array(sentEvent) })),
};
