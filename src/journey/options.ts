import type { Booking, ClientOptions, Watch, WatchInput } from '../client/index.js';

type MaybePromise<T> = T | Promise<T>;

/** Fits `sessionStorage`, `localStorage` and React Native's `AsyncStorage`. */
export interface JourneyStorage {
  getItem(key: string): MaybePromise<string | null | undefined>;
  setItem(key: string, value: string): unknown;
  removeItem(key: string): unknown;
}

/**
 * Calls to the host's back end, since a visitor's token may not watch a code. Each throws when it fails. Pass on the
 * error's `code`: with NOT_CONFIGURED the patient hears that this is not offered, and otherwise that nothing is known.
 */
export interface Watcher {
  get(referralCode: string): Promise<Pick<Watch, 'remindHoursBefore' | 'hasSlotAlert'> | null>;
  start(input: Omit<WatchInput, 'reference'>): Promise<unknown>;
  stop(referralCode: string): Promise<unknown>;
}

export interface JourneyEvent {
  referralCode: string;
  booking: Booking;
}

export interface JourneyOptions extends ClientOptions {
  /** Default: the tab's `sessionStorage`; memory where there is none, or while it fails. */
  storage?: JourneyStorage;
  /** Without it, the patient is never asked for consent. */
  watcher?: Watcher;
  /** How long an unanswered booking may still arrive: at least three times UPSTREAM_TIMEOUT_MS. Default: 120. */
  settleSeconds?: number;
  /** Also called when a booking whose answer was lost proves to stand. */
  onBooked?: (event: JourneyEvent) => void;
  /** The patient has cancelled in this journey. */
  onCancelled?: (event: JourneyEvent) => void;
}
