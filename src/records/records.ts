import { randomUUID } from 'node:crypto';
import type { Logger } from 'pino';
import { Counter, Gauge, type Registry } from 'prom-client';
import { dayOf } from '../domain/berlin-time.js';
import type { Bill, SettleCall, SpendingRecords, Spent } from '../domain/bill.js';
import type { Call, ServiceMethod } from '../domain/service.js';
import type { Clock, Day, ReferralCode } from '../domain/types.js';
import type { Queryable } from '../inventory/database/database.js';
import type { DataKey } from '../inventory/keys/data-key.js';
import { OutageLog } from '../telemetry/outage-log.js';
import { auditRecord } from './audit-record.js';
import type { Usage } from './tables.js';
import { readSpent } from './usage.js';
import type { RecordWriter } from './writer.js';

/** About 20 MB. The bill's totals are held whatever their number of calls. */
export const MAX_HELD_RECORDS = 50_000;

type Counts = Partial<Pick<Usage, 'billed' | 'unsure' | 'saved' | 'lost'>>;

export interface RecordsParts {
  database: Queryable;
  writer: RecordWriter;
  auditKey: DataKey;
  clock: Clock;
  logger: Logger;
  registry: Registry;
}

/** A gateway's part of the audit trail and of the bill. Recording never fails. */
export class Records implements Bill, SpendingRecords {
  readonly gateway = randomUUID();
  #today = { day: '' as Day, usage: new Map<string, Usage>() };
  readonly #loss: OutageLog;
  readonly #lost: Counter;

  constructor(private readonly parts: RecordsParts) {
    const { writer, logger, registry } = parts;
    this.#loss = new OutageLog(logger, {
      failed: `Audit records are being lost: ${MAX_HELD_RECORDS} are held for the database already`,
      recovered: 'Audit records are kept again; `termin-gateway usage` says how many were lost',
      level: 'error',
    });
    this.#lost = new Counter({
      name: 'termin_records_lost_total',
      help: 'Audit records that were dropped, since too many waited for the database.',
      registers: [registry],
    });
    const held: Gauge = new Gauge({
      name: 'termin_records_held',
      help: 'Audit records and totals of the bill that wait for the database.',
      registers: [registry],
      collect: () => held.set(writer.held),
    });
    const up: Gauge = new Gauge({
      name: 'termin_records_database_up',
      help: '0 while records cannot be written.',
      registers: [registry],
      collect: () => up.set(Number(!writer.isFailing)),
    });
  }

  /** Adds an audit record, and returns the way to give it another outcome than OUTCOME_UNKNOWN. */
  audit(call: Call, operation: string, code: ReferralCode | undefined, outcome: string): (outcome: string) => void {
    const { writer, clock, auditKey } = this.parts;
    const { client, visitor, requestId } = call;
    if (writer.held >= MAX_HELD_RECORDS) {
      this.#count(this.#usageOf(operation, call), { lost: 1 });
      this.#lost.inc();
      this.#loss.failed({ requestId });
      return () => undefined;
    }
    if (writer.held < MAX_HELD_RECORDS / 2) this.#loss.recovered();
    const access = { client, visitor, requestId, operation, code, outcome, interface: call.interface ?? 'watch' };
    const record = auditRecord(access, clock.now(), auditKey);
    writer.changed(record);
    return (known) => writer.changed(Object.assign(record, { outcome: known }));
  }

  /** Waits until the records so far would survive a kill, for a moment at most. */
  secure(call: Call): Promise<void> {
    return this.parts.writer.secure(call.requestId);
  }

  async open(operation: ServiceMethod, call: Call, code?: ReferralCode): Promise<SettleCall> {
    const usage = this.#usageOf(operation, call);
    this.#count(usage, { unsure: 1 });
    // The other billed calls have their audit record from the interface that took them.
    const amend = operation === 'search' ? this.audit(call, operation, code, 'OUTCOME_UNKNOWN') : undefined;
    await this.secure(call);
    return (charge, outcome) => {
      if (charge !== 'unsure') this.#count(usage, { unsure: -1, billed: Number(charge === 'billed') });
      amend?.(outcome);
    };
  }

  saved(operation: string, call: Call): void {
    this.#count(this.#usageOf(operation, call), { saved: 1 });
  }

  async spentByOthers(day: Day): Promise<Spent[]> {
    return (await readSpent(this.parts.database, day)).filter(({ gateway }) => gateway !== this.gateway);
  }

  /** For a sandbox that has been reset. */
  startOver(): void {
    this.#today.usage.clear();
  }

  #count(usage: Usage, { billed = 0, unsure = 0, saved = 0, lost = 0 }: Counts): void {
    usage.billed += billed;
    usage.unsure += unsure;
    usage.saved += saved;
    usage.lost += lost;
    usage.version++;
    this.parts.writer.changed(usage);
  }

  #usageOf(operation: string, { client }: Call): Usage {
    const day = dayOf(this.parts.clock.now());
    if (day !== this.#today.day) this.#today = { day, usage: new Map() };
    const name = `${operation} ${client}`;
    let usage = this.#today.usage.get(name);
    if (!usage) {
      const counts = { billed: 0, unsure: 0, saved: 0, lost: 0 };
      usage = { day, id: randomUUID(), version: 0, gateway: this.gateway, client, operation, ...counts };
      this.#today.usage.set(name, usage);
    }
    return usage;
  }
}
