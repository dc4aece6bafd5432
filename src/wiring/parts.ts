import type { Logger } from 'pino';
import type { Registry } from 'prom-client';
import type { RedisLink } from '../storage/redis-link.js';
import type { CacheStore } from '../storage/cache-store.js';
import type { Hooks } from '../async/hooks.js';
import type { Config } from '../config.js';
import type { PostalCodes, Terminology } from '../domain/lookups.js';
import type { AppointmentService } from '../domain/service.js';
import type { Wire } from '../fhir/wire.js';
import type { Database } from '../inventory/database/database.js';
import type { Records } from '../records/records.js';
import type { GuessLimit } from '../limits/guess-limit.js';
import type { Endpoint } from '../server/endpoint.js';

/** What every mode is built on. */
export interface Foundation {
  config: Config;
  logger: Logger;
  registry: Registry;
  postalCodes: PostalCodes;
  terminology: Terminology;
  wire: Wire;
  redis: RedisLink | null;
  store: CacheStore;
  /** Keys the hashes of referral codes. */
  cacheSecret: string;
  /** `cacheSecret`, and its fallback while it is being changed. */
  secrets: string[];
  cacheTtlMs: number;
  guesses: GuessLimit;
  /** Registers a step of the shutdown, which also runs when the start fails. The last one registered runs first. */
  onClose(step: () => void | Promise<void>): void;
  /** Parts register here to be cleared by a sandbox. */
  hooks: {
    /** Runs when the data has changed behind the gateway's back: for what is remembered of slots and codes. */
    invalidate: Hooks;
    /** Runs on a reset, after `invalidate`: for counts. */
    reset: Hooks;
  };
}

/** Where one mode gets its appointments from. */
export interface Backend {
  service: AppointmentService;
  /** The mode's own interfaces. They get the service as callers may use it, behind the limit on guessing codes. */
  endpoints(guarded: AppointmentService): Endpoint[];
  /** Reads callers' codes in place of the foundation's, where the source knows more of them than we do. */
  terminology?: Terminology;
  /** The database for watches: the inventory's, or upstream mode's own, which is opened when it is first needed. */
  openDatabase: () => Promise<Database>;
  /** Set with `KEEP_RECORDS`. */
  records?: Records;
  /** Rejects while the source cannot answer. */
  checkReady(): Promise<void>;
}
