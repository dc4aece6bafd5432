import { decorate, type AppointmentService } from '../domain/service.js';
import type { AttemptedChange } from '../domain/slot-source.js';

/** What the upstream code remembers of the sandbox during a rehearsal. */
export interface Visits {
  record(change: AttemptedChange, failure?: unknown): Promise<void>;
}

/** A gateway that is live sees the bookings and cancellations that pass through its `/fhir`. */
export function reportingChanges(service: AppointmentService, visits: Visits): AppointmentService {
  async function reported<Result>(change: AttemptedChange, attempt: Promise<Result>): Promise<Result> {
    const result = await attempt.catch(async (error: unknown) => {
      await visits.record(change, error);
      throw error;
    });
    await visits.record(change);
    return result;
  }
  return decorate(service, {
    book: (request, call) =>
      reported({ codes: [request.referralCode], slotIds: [request.slotId] }, service.book(request, call)),
    cancel: (code, call) => reported({ codes: [code], slotIds: [] }, service.cancel(code, call)),
  });
}
