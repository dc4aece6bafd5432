import type { SentEvent } from '../domain/events.js';

const KEPT_EVENTS = 200;

/** The latest events that this gateway made, newest first. */
export class EventList {
  events: SentEvent[] = [];

  add(events: SentEvent[]): void {
    this.events = [...events.toReversed(), ...this.events].slice(0, KEPT_EVENTS);
  }
}
