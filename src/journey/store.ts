import type { Consent, JourneyState, Loading } from './state.js';

export const IDLE: Loading = { loading: false, problem: null };
export const NO_CONSENT: Consent = { ...IDLE, code: null, status: 'none', remindHoursBefore: [], hasSlotAlert: false };
export const NO_RESULTS = { results: null, searching: IDLE, days: { ...IDLE, free: null } };
export const NO_SEARCH = { ...NO_RESULTS, search: null, specialty: null, slot: null, typedCode: null };

/** Holds the snapshot, which is replaced and never changed. */
export class Store {
  state: JourneyState = {
    ...NO_SEARCH,
    ready: false,
    step: 'search',
    now: new Date().toISOString(),
    unsettled: null,
    code: null,
    found: null,
    codes: [],
    consent: NO_CONSENT,
    busy: null,
    problems: [],
  };
  readonly #listeners = new Set<() => void>();
  #clockOffsetMs = 0;

  subscribe(listener: () => void): () => void {
    this.#listeners.add(listener);
    return () => void this.#listeners.delete(listener);
  }

  set(changes: Partial<JourneyState>): void {
    this.state = { ...this.state, ...changes, now: new Date(this.#now()).toISOString() };
    for (const listener of [...this.#listeners]) callHost(listener);
  }

  /** A device's clock may be wrong, and a sandbox's is moved. */
  setClock(gatewayTime: string): void {
    this.#clockOffsetMs = Date.parse(gatewayTime) - Date.now();
  }

  hasBegun({ start }: { start: string }): boolean {
    return Date.parse(start) <= this.#now();
  }

  #now(): number {
    return Date.now() + this.#clockOffsetMs;
  }
}

/** A fault in the host's code must not stop a booking halfway, so it is thrown apart from it. */
export function callHost(callback: () => void): void {
  try {
    callback();
  } catch (error) {
    setTimeout(() => {
      throw error;
    });
  }
}
