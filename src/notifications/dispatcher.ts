import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { Delivery, type DeliveryParts } from './delivery.js';
import { Tasks } from './tasks.js';

const SENDERS_PER_CLIENT = 8;
const DRAIN_TIMEOUT_MS = 1000;

/** Works the outbox off. Each client has senders of its own, so a slow receiver holds up nobody else. */
export class Dispatcher {
  readonly #senders = new Map<string, number>();
  readonly #delivery: Delivery;
  readonly #tasks: Tasks;
  readonly #stop = new AbortController();
  #closing = false;

  constructor(private readonly parts: DeliveryParts) {
    this.#delivery = new Delivery(parts);
    this.#tasks = new Tasks((error) => parts.logger.warn({ err: error }, 'Sending events failed'));
    setMaxListeners(0, this.#stop.signal);
  }

  async round(): Promise<void> {
    for (const client of await this.parts.outbox.clientsWithWork(this.parts.clock.now())) this.startSender(client);
  }

  startSender(client: string): void {
    const senders = this.#senders.get(client) ?? 0;
    if (this.#closing || senders >= SENDERS_PER_CLIENT) return;
    this.#senders.set(client, senders + 1);
    this.#tasks.start(
      this.#sendAll(client).finally(() => this.#senders.set(client, (this.#senders.get(client) ?? 1) - 1)),
    );
  }

  /** Waits for the events in flight, but not for a slow receiver. */
  async drain(): Promise<void> {
    await Promise.race([this.#tasks.finished(), sleep(DRAIN_TIMEOUT_MS, undefined, { ref: false })]);
  }

  async close(): Promise<void> {
    this.#closing = true;
    await this.drain();
    this.#stop.abort();
    await this.#tasks.finished();
  }

  async #sendAll(client: string): Promise<void> {
    while (!this.#closing) {
      const event = await this.parts.outbox.claim(client, this.parts.clock.now());
      if (!event) return;
      this.startSender(client);
      await this.#delivery.attempt(event, this.#stop.signal);
    }
  }
}
