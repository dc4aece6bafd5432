import type { ErrorCode } from '../domain/errors.js';
import type { SentEvent } from '../domain/events.js';
import type { CancelledBy, ReferralStatus, Urgency } from '../domain/types.js';
import type { CreatedSlot, LoadedScenario, Scenario, SlotDetails } from './scenario/types.js';

export type * from './scenario/types.js';

export interface NewReferral {
  /** Default FREE. */
  status?: ReferralStatus;
  /** Default URGENT. */
  urgency?: Urgency;
  /** Spelt as in a search, such as `010`. Without any, the code is unbound. */
  specialties?: string[];
}

export interface FixtureReferral {
  code: string;
  /** What the code is like in fresh demo data, or where the scenario states it. */
  description: string;
  status: ReferralStatus;
  urgency: Urgency;
  hasSpecialties: boolean;
  cancelledBy: CancelledBy | null;
}

export interface NewSlot extends SlotDetails {
  /** Default: the demo practice, or the scenario's first. */
  practiceId?: string;
  /** In place of `practiceId` and `specialty`. */
  scheduleId?: string;
}

export interface SandboxTime {
  now: string;
  /** How far the sandbox is ahead of the real clock; negative if a scenario has put it behind. */
  offsetSeconds: number;
}

export type FaultKind = 'delay' | 'error' | 'rate-limit' | 'html' | 'slot-taken' | 'drop';

type FhirOperation =
  | 'praesenztermine_suchen'
  | 'videosprechstundentermine_suchen'
  | 'buchungsinformationen_abrufen'
  | 'vermittlungscodestatus_abrufen'
  | 'vermittlungscode_anfordern'
  | 'termin_buchen'
  | 'termin_absagen'
  | 'termine_suchen';

export type GraphqlTwin =
  'slots' | 'offers' | 'days' | 'booking' | 'referral' | 'requestReferralCode' | 'bookSlot' | 'cancelBooking';

export type FaultOperation = GraphqlTwin | FhirOperation | `$${FhirOperation}`;

/** A literal must be a known name. A `string`, such as a name from `WIRE_PROFILE`, is checked when the call runs. */
type Checked<Name extends string> = string extends Name ? Name : Name extends FaultOperation ? Name : FaultOperation;

export interface NewFault<Name extends string = string> {
  /** A FHIR operation such as `termin_buchen`, or its GraphQL twin such as `bookSlot`. Either name hits both. */
  operation: Checked<Name>;
  kind: FaultKind;
  /** Default 1. */
  count?: number;
  /** The wait before the fault strikes. Default 1000 for `delay`, else 0. */
  delayMs?: number;
}

export interface LoggedRequest {
  at: string;
  requestId: string;
  interface: 'graphql' | 'fhir' | 'kven';
  /** The FHIR name, also for its GraphQL twin. */
  operation: string;
  outcome: 'OK' | ErrorCode;
  fault: FaultKind | null;
  cached: boolean;
  billed: boolean;
}

export interface RequestReport {
  /** The latest calls, newest first. */
  requests: LoggedRequest[];
  /** These count from the start or the last reset, calls that have left the list included. */
  totalCalls: number;
  billedCalls: number;
  billedEuros: number;
}

/** The twins of the `/sandbox` routes. Bad input rejects with a GatewayError that names the field. */
export interface SandboxControls {
  /** Back to the scenario or the demo data, its clock, no faults or watches, and empty lists of requests and events. */
  reset(): Promise<SandboxTime>;
  /** A reset to this scenario. A mistake in it leaves the sandbox as it was. */
  load(scenario: Scenario): Promise<LoadedScenario>;
  /** A reset to the demo data, which forgets the scenario. */
  unload(): Promise<SandboxTime>;
  /** A new code in any state, with a booking at the first practice where the state needs one. */
  createReferral(referral?: NewReferral): Promise<{ code: string }>;
  /** The fixture codes, or the scenario's, as they are now. */
  referrals(): Promise<{ referrals: FixtureReferral[] }>;
  advanceClock(move: { advanceSeconds: number }): Promise<SandboxTime>;
  practiceCancel(booking: {
    referralCode: string;
  }): Promise<{ status: ReferralStatus; cancelledBy: CancelledBy | null }>;
  /** A practice offers a new slot. */
  addSlot(slot: NewSlot): Promise<CreatedSlot>;
  /** Its practice deletes a slot, so that booking it fails with SLOT_NOT_FOUND. */
  withdrawSlot(slot: { slotId: string }): Promise<CreatedSlot>;
  /** Another patient books a slot with the code in the answer, so that booking it fails with SLOT_TAKEN. */
  takeSlot(slot: { slotId: string }): Promise<{ code: string }>;
  /** Faults of one operation strike in the order in which they were added. */
  addFault<Name extends string>(fault: NewFault<Name>): Promise<Required<NewFault>>;
  requests(): Promise<RequestReport>;
  /** The watches' latest events, newest first, including those that are due by now. */
  events(): Promise<{ events: SentEvent[] }>;
}
