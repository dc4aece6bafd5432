import { hash, randomUUID } from 'node:crypto';
import { appendFileSync, existsSync, mkdirSync, rmSync } from 'node:fs';
import { open, readdir, rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { GatewayError } from '../domain/errors.js';
import type { Queryable } from '../inventory/database/database.js';
import { LoggableError } from '../telemetry/describe-error.js';
import { writeBatch, type AuditRecord, type Batch, type Usage } from './tables.js';

export interface SpoolSettings {
  DATA_DIR: string;
  DATABASE_URL?: string;
}

/**
 * Files of records that have not reached the database, one JSON line a batch. They outlive a killed process, and any
 * process with the same DATA_DIR and database writes them later.
 */
export class Spool {
  readonly #file: string;
  #isUsed = false;

  private constructor(private readonly folder: string) {
    this.#file = join(folder, `${randomUUID()}.jsonl`);
  }

  static of({ DATA_DIR, DATABASE_URL }: SpoolSettings): Spool | undefined {
    if (DATA_DIR === ':memory:') return undefined;
    // Deployments may share a DATA_DIR by accident, and a password may change.
    const database = DATABASE_URL ? hash('sha256', DATABASE_URL.replace(/^.*@|\?.*/g, '')).slice(0, 12) : 'embedded';
    return new Spool(join(DATA_DIR, 'spool', database));
  }

  /** Synchronous, so that the line is with the system before the call goes on. */
  append(batch: Batch): void {
    mkdirSync(this.folder, { recursive: true, mode: 0o700 });
    this.#isUsed = true;
    // Beginning with the line break keeps a line that a full disk cut short from spoiling the next.
    appendFileSync(this.#file, `\n${JSON.stringify(batch)}`, { mode: 0o600 });
  }

  /** For when all that this process has appended is in the database. */
  discard(): void {
    if (!this.#isUsed) return;
    this.#isUsed = false;
    try {
      rmSync(this.#file, { force: true });
    } catch {
      // A file that stays is only written once more. A broken disk must not count as a broken database.
    }
  }

  /** Writes the files of other processes to the database, and removes them. One that still runs is not harmed. */
  async drain(database: Queryable): Promise<void> {
    if (!existsSync(this.folder)) return;
    const files = (await readdir(this.folder)).map((name) => join(this.folder, name));
    let failure: Error | undefined;
    for (const file of files.filter((name) => name.endsWith('.jsonl') && name !== this.#file)) {
      try {
        const { size } = await stat(file);
        await writeBatch(database, await readBatches(file));
        if (size > 0 && (await stat(file)).size === size) await rm(file);
      } catch (error) {
        const { code } = error as NodeJS.ErrnoException;
        if (error instanceof GatewayError) throw error;
        // One file, such as another user's, must not hold back the rest.
        if (code !== 'ENOENT')
          failure = new LoggableError(`The records in ${file} cannot be written: ${code ?? 'they are damaged'}.`);
      }
    }
    if (failure) throw failure;
  }
}

/** The last version of each row. */
async function readBatches(file: string): Promise<Batch> {
  const usage = new Map<string, Usage>();
  const records = new Map<number, AuditRecord>();
  for await (const line of (await open(file)).readLines()) {
    const batch = parseLine(line);
    for (const row of batch?.usage ?? []) usage.set(row.id, row);
    for (const record of batch?.records ?? []) records.set(record.id, record);
  }
  return { usage: [...usage.values()], records: [...records.values()] };
}

function parseLine(line: string): Batch | undefined {
  try {
    return JSON.parse(line) as Batch;
  } catch {
    return undefined;
  }
}
