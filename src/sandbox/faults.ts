import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { GatewayError } from '../domain/errors.js';
import type { FaultKind } from './controls.js';
import type { Operation } from './operations.js';

export interface Fault {
  operations: Operation[];
  kind: FaultKind;
  count: number;
  delayMs: number;
}

const MOST_WAITING = 1000;

/** The faults that have yet to strike, oldest first. */
export class Faults {
  #waiting: Fault[] = [];
  #cleared = newAbortController();

  add(fault: Fault): void {
    if (this.#waiting.length >= MOST_WAITING) {
      throw new GatewayError('LIMIT_EXCEEDED', `At most ${MOST_WAITING} faults can wait; a reset removes them.`);
    }
    this.#waiting.push({ ...fault });
  }

  next(operation: Operation): Fault | undefined {
    return this.#waiting.find(({ operations }) => operations.includes(operation));
  }

  /** Uses the next fault up by one call. */
  take(operation: Operation): Fault | undefined {
    const fault = this.next(operation);
    if (fault && --fault.count === 0) this.#waiting = this.#waiting.filter((other) => other !== fault);
    return fault;
  }

  /** Rejects if the faults are cleared meanwhile: a delayed booking must not land in the next test's data. */
  async wait({ delayMs }: Fault): Promise<void> {
    if (delayMs === 0) return;
    await sleep(delayMs, undefined, { signal: this.#cleared.signal }).catch(() => {
      throw new GatewayError('UNAVAILABLE', 'The sandbox was reset while it delayed this call.');
    });
  }

  clear(): void {
    this.#waiting = [];
    this.#cleared.abort();
    this.#cleared = newAbortController();
  }
}

function newAbortController(): AbortController {
  const controller = new AbortController();
  setMaxListeners(0, controller.signal);
  return controller;
}
