import type { AttemptedChange } from '../../domain/slot-source.js';
import type { CodeStates } from '../code-states.js';
import { leavesDoubt, UnclearAnswer } from '../refusals.js';
import type { Reply, Step, UpstreamRequest } from '../request.js';
import type { VisitStore } from '../visit/visit-store.js';
import { settled } from './settled.js';

/** Keeps the caches of all gateways true to each booking and cancellation, even if this one dies while it waits. */
export class ChangeTracker {
  readonly #underWay = new Set<Promise<Reply>>();

  constructor(private readonly parts: { visits: VisitStore; states: CodeStates }) {}

  readonly step: Step = (request, _call, next) => {
    if (!request.change) return next();
    const reply = this.#track(request, request.change, next).finally(() => this.#underWay.delete(reply));
    this.#underWay.add(reply);
    return reply;
  };

  /** Notes a change that was made, or that was refused with `failure`. */
  async record(change: AttemptedChange, failure?: unknown): Promise<void> {
    const { visits, states } = this.parts;
    await Promise.all([visits.record(change, failure), ...change.codes.map((code) => states.set(code))]);
  }

  /** For a shutdown: a change goes on though its caller has left. */
  async idle(): Promise<void> {
    while (this.#underWay.size > 0) await Promise.allSettled(this.#underWay);
  }

  async #track({ code, raw }: UpstreamRequest, change: AttemptedChange, next: () => Promise<Reply>): Promise<Reply> {
    const { visits, states } = this.parts;
    const [slotId] = change.slotIds;
    const [showAgain] = await Promise.all([
      visits.hide(change.slotIds),
      code && slotId && states.setAttempted(code, slotId),
    ]);
    const reply = next();
    const { failure } = await settled(reply);
    // Doubt counts as a change that was made. But where the service says that it has failed, the booker finds out.
    const isCheckedLater = !raw && slotId !== undefined && failure instanceof UnclearAnswer && failure.final;
    await this.record(change, leavesDoubt(failure) && !isCheckedLater ? undefined : failure);
    await showAgain();
    return reply;
  }
}
