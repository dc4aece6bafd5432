import type { Booking, CancelledBy, ReferralStatus, Schedule } from './types.js';

/** A booking with the fields that GraphQL gives it. Times are ISO 8601. */
export interface EventBooking extends Omit<Booking, 'start' | 'end' | 'schedule'> {
  start: string;
  end: string;
  schedule: Omit<Schedule, 'doctor'> | null;
}

export type EndReason = 'REFERRAL_EXPIRED' | 'APPOINTMENT_OVER' | 'REFERRAL_NOT_FOUND';

interface EventData {
  /** `booking` is the new one, or the one that was cancelled. */
  'referral.changed': { status: ReferralStatus; cancelledBy: CancelledBy | null; booking: EventBooking | null };
  'appointment.reminder': { hoursBefore: number; booking: EventBooking };
  /** `earliest` is the start of the first match. */
  'slots.found': { earliest: string };
  'watch.ended': { reason: EndReason };
}

type Envelope<Common> = {
  [Type in keyof EventData]: { type: Type; timestamp: string; data: Common & EventData[Type] };
}[keyof EventData];

/** An event before it is addressed to a watch. */
export type EventContent = Envelope<unknown>;

/** The body of a webhook. It holds neither the referral code nor patient data. */
export type WatchEvent = Envelope<{ watchId: string; client: string; reference: string }>;

/** `id` is its `webhook-id`. */
export type SentEvent = WatchEvent & { id: string };
