import type { Call, ServiceMethod } from '../domain/service.js';

/** A quota or a budget. */
export interface Spending {
  /** Counts the call, and returns the way to give it back if it goes unbilled. Rejects with RATE_LIMITED. */
  take(method: ServiceMethod, call: Call): Promise<() => void>;
}
