import { hash } from 'node:crypto';
import type { Logger } from 'pino';
import type { Dispatcher } from 'undici';
import { hasCode } from '../domain/errors.js';
import type { Clock } from '../domain/types.js';
import type { ClaimedEvent, Outbox } from './outbox.js';
import { postEvent } from './post-event.js';
import type { Receiver } from './receiver.js';
import { pauseAfter, resumeAt, retryAt, type Pause } from './retry-policy.js';

export type DeliveryOutcome = 'delivered' | 'failed' | 'given_up' | 'dropped';

export interface DeliveryParts {
  outbox: Outbox;
  clock: Clock;
  logger: Logger;
  /** Throws UNAVAILABLE while the list of clients cannot be read. */
  receiverOf(client: string): Receiver | undefined;
  /** False in the sandbox, which lists its events itself. */
  needsReceiver: boolean;
  proxy?: Dispatcher;
  count(outcome: DeliveryOutcome): void;
}

/** What becomes of one claimed event: it is sent, dropped, held back, tried again later or given up. */
export class Delivery {
  constructor(private readonly parts: DeliveryParts) {}

  async attempt(claimed: ClaimedEvent, stop: AbortSignal): Promise<void> {
    const { outbox, clock, proxy, needsReceiver } = this.parts;
    if (stop.aborted) return outbox.release(claimed);
    if (claimed.staleAt !== null && claimed.staleAt <= clock.now()) return this.#finish(claimed, 'dropped');

    const event = await outbox.read(claimed);
    if (!event) return this.#setAside(claimed);

    let receiver: Receiver | undefined;
    try {
      receiver = this.parts.receiverOf(claimed.client);
    } catch (error) {
      if (!hasCode(error, 'UNAVAILABLE')) throw error;
      return this.#retry(claimed, 'CLIENTS_FILE cannot be read');
    }
    if (!receiver) {
      return needsReceiver ? this.#retry(claimed, 'the client has no receiver') : this.#finish(claimed, 'delivered');
    }

    // The URL may hold a token.
    const urlHash = hash('sha256', receiver.url, 'base64url');
    const pause = await outbox.findPause(claimed.client, urlHash, clock.now());
    if (pause) return this.#holdBack(claimed, pause);

    const failure = await postEvent(receiver, claimed.id, event, { proxy, stop });
    if (!failure) return this.#finish(claimed, 'delivered');
    if (stop.aborted) return outbox.release(claimed);

    const newPause = pauseAfter(failure, clock.now());
    if (newPause) await this.#pause(claimed.client, urlHash, newPause);
    await this.#retry(claimed, failure.cause, newPause);
  }

  async #finish(claimed: ClaimedEvent, outcome: DeliveryOutcome): Promise<void> {
    await this.parts.outbox.remove(claimed);
    this.parts.count(outcome);
  }

  async #pause(client: string, urlHash: string, pause: Pause): Promise<void> {
    await this.parts.outbox.pause(client, urlHash, pause);
    if (pause.until !== null) return;
    this.parts.logger.error({ client }, 'A receiver answered 410, and gets no more events until `webhook retry`');
  }

  async #retry(claimed: ClaimedEvent, failure: string, pause?: Pause | null): Promise<void> {
    const { outbox, clock, logger } = this.parts;
    const now = clock.now();
    const dueAt = Math.max(retryAt(claimed.attempts, now), pause ? resumeAt(pause, now) : 0);
    if (await outbox.fail(claimed, { failure, dueAt }, now)) return this.#gaveUp(claimed, failure);
    this.parts.count('failed');
    if (claimed.attempts === 1) logger.warn(detailsOf(claimed, failure), 'An event was not delivered and is kept');
  }

  async #holdBack(claimed: ClaimedEvent, pause: Pause): Promise<void> {
    const now = this.parts.clock.now();
    const unsent = { failure: pause.failure, dueAt: resumeAt(pause, now), unsent: true };
    if (await this.parts.outbox.fail(claimed, unsent, now)) this.#gaveUp(claimed, pause.failure);
  }

  /** Given up at once, so that the watch's later events go on. */
  async #setAside(claimed: ClaimedEvent): Promise<void> {
    const failure = 'it cannot be decrypted';
    await this.parts.outbox.fail(claimed, { failure, dueAt: null }, this.parts.clock.now());
    this.#gaveUp(claimed, failure);
  }

  #gaveUp(claimed: ClaimedEvent, failure: string): void {
    this.parts.count('given_up');
    this.parts.logger.error(detailsOf(claimed, failure), 'An event is given up');
  }
}

function detailsOf({ client, id, attempts }: ClaimedEvent, failure: string): object {
  return { client, webhookId: id, attempts, failure };
}
