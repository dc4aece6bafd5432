import { LRUCache } from 'lru-cache';
import type { Logger } from 'pino';
import { Queue } from '../async/queue.js';
import { within } from '../async/within.js';
import type { Queryable } from '../inventory/database/database.js';
import { OutageLog } from '../telemetry/outage-log.js';
import type { Spool } from './spool.js';
import { writeBatch, type AuditRecord, type Batch, type Usage } from './tables.js';

/** How long one request waits for all its records together. The rest of the promised 100 ms is for a late timer. */
const PATIENCE_MS = 80;
const REQUESTS_AT_ONCE = 5000;
const LATE = new Error('The records are not written yet.');

type Row = Usage | AuditRecord;

/** Writes changed rows in batches, one batch at a time, and holds them while the database is slow or away. */
export class RecordWriter {
  /** Changed since the last batch began. */
  readonly #unwritten = new Set<Row>();
  /** Changed since they were last written or spooled, so a kill would lose them. */
  readonly #unsafe = new Set<Row>();
  readonly #waitedMs = new LRUCache<string, number>({ max: REQUESTS_AT_ONCE });
  readonly #batches = new Queue();
  readonly #databaseOutage: OutageLog;
  readonly #spoolOutage: OutageLog;
  #nextBatch: Promise<void> | undefined;
  #writing: { rows: number; since: number } | undefined;

  constructor(
    private readonly database: Queryable,
    private readonly spool: Spool | undefined,
    logger: Logger,
  ) {
    this.#databaseOutage = new OutageLog(logger, {
      failed: 'Records cannot be written, and are held until the database is back',
      recovered: 'The held records are written',
    });
    this.#spoolOutage = new OutageLog(logger, {
      failed: 'Held records cannot be kept in DATA_DIR, so they end with this process',
    });
  }

  get held(): number {
    return this.#unwritten.size + (this.#writing?.rows ?? 0);
  }

  get isFailing(): boolean {
    return this.#databaseOutage.failing;
  }

  /** The row is written as it is when its batch begins. */
  changed(row: Row): void {
    this.#unwritten.add(row);
    this.#unsafe.add(row);
  }

  /** Resolves once all changes so far would survive a kill: in the database if it is quick, else in the spool. */
  async secure(requestId: string): Promise<void> {
    const waitedMs = this.#waitedMs.get(requestId) ?? 0;
    if (!this.#isBehind() && waitedMs < PATIENCE_MS) {
      const start = performance.now();
      await within(PATIENCE_MS - waitedMs, this.flush(), () => LATE).catch(() => this.#spoolUnsafe());
      this.#waitedMs.set(requestId, waitedMs + performance.now() - start);
    } else {
      this.#spoolUnsafe();
    }
  }

  /** For a timer: writes what no request waits for, and tries again after a failure. */
  catchUp(): void {
    if (this.#isBehind()) this.#spoolUnsafe();
    if (this.#unwritten.size > 0) this.flush().catch(() => undefined);
  }

  /** Resolves with the number of rows that are neither in the database nor in the spool. */
  async close(waitMs: number): Promise<number> {
    await within(waitMs, this.flush(), () => LATE).catch(() => this.#spoolUnsafe());
    return this.#unsafe.size;
  }

  /** Resolves once all changes so far are in the database. Callers share a batch. */
  flush(): Promise<void> {
    return (this.#nextBatch ??= this.#batches.run(() => {
      this.#nextBatch = undefined;
      return this.#write();
    }));
  }

  async #write(): Promise<void> {
    const rows = [...this.#unwritten];
    if (rows.length === 0) return;
    this.#unwritten.clear();
    this.#writing = { rows: rows.length, since: performance.now() };
    try {
      await writeBatch(this.database, batchOf(rows));
      for (const row of rows) if (!this.#unwritten.has(row)) this.#unsafe.delete(row);
      if (this.#unwritten.size === 0) this.spool?.discard();
      this.#databaseOutage.recovered();
    } catch (error) {
      for (const row of rows) this.#unwritten.add(row);
      this.#databaseOutage.failed({ err: error });
      throw error;
    } finally {
      this.#writing = undefined;
    }
  }

  #isBehind(): boolean {
    return this.isFailing || performance.now() - (this.#writing?.since ?? Infinity) > PATIENCE_MS;
  }

  #spoolUnsafe(): void {
    if (!this.spool || this.#unsafe.size === 0) return;
    try {
      // An empty batch tries a disk that has failed, at no cost that grows with the held records.
      if (this.#spoolOutage.failing) this.spool.append(batchOf([]));
      this.spool.append(batchOf([...this.#unsafe]));
      this.#unsafe.clear();
      this.#spoolOutage.recovered();
    } catch (error) {
      this.#spoolOutage.failed({ err: error });
    }
  }
}

function batchOf(rows: Row[]): Batch {
  return { usage: rows.filter((row) => 'day' in row), records: rows.filter((row) => 'at' in row) };
}
