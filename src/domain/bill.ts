import type { ErrorCode } from './errors.js';
import type { Call, ServiceMethod } from './service.js';
import type { Day, ReferralCode } from './types.js';

/** What a call cost. It is `unsure` if it may or may not have reached the service. */
export type Charge = 'billed' | 'unsure' | 'free';

export type SettleCall = (charge: Charge, outcome: 'ok' | ErrorCode) => void;

/** The lasting count of billed calls. */
export interface Bill {
  /** Counts a call as unsure before it is sent, so that a gateway that is killed leaves none uncounted. */
  open(operation: ServiceMethod, call: Call, code?: ReferralCode): Promise<SettleCall>;
  /** Counts a request that was answered without a billed call. */
  saved(operation: string, call: Call): void;
}

/** The calls of one gateway that count against a budget: the billed and the unsure ones. */
export interface Spent {
  gateway: string;
  client: string;
  operation: string;
  calls: number;
}

export interface SpendingRecords {
  /** This process's id. */
  gateway: string;
  spentByOthers(day: Day): Promise<Spent[]>;
}
