import { GatewayError } from '../../domain/errors.js';
import type { PostalCodes } from '../../domain/lookups.js';
import { unknownPostalCode } from '../../domain/postal-code.js';
import type { SlotSearch } from '../../domain/search.js';
import type { AppointmentService, Call, SearchAnswer } from '../../domain/service.js';
import type { Slot } from '../../domain/types.js';
import type { SlotMemory } from '../slot-memory.js';
import { Fetcher, type FetcherParts } from './fetcher.js';
import { daysView, offersView, slotsView, type View } from './views.js';

export interface VisitParts extends FetcherParts {
  memory: SlotMemory;
  postalCodes: PostalCodes;
  onSaved(call: Call): void;
}

/** Serves the steps of a patient's visit from as few billed searches as exact pages allow. */
export function visitService(parts: VisitParts): AppointmentService {
  const { source, memory, postalCodes } = parts;
  const fetcher = new Fetcher(parts);

  async function show<Content>(
    search: SlotSearch,
    view: View<Content>,
    slotsIn: (content: Content) => Slot[],
    call: Call,
  ): Promise<Content & SearchAnswer> {
    const { referralCode, kind, postalCode, specialties } = search;
    if (!referralCode) {
      const message = 'The upstream service searches only with a referral code; `requestReferralCode` may give one.';
      throw new GatewayError('REFERRAL_REQUIRED', message, { field: 'search.referralCode' });
    }
    const query = { referralCode, kind, postalCode, specialties };
    const { cached, result, paid } = await fetcher.fetchFor({ query, search, view, call });
    const { batches, table, hint } = cached.visit;
    const center = postalCodes.find(postalCode) ?? null;
    // A postal code that our table lacks, with no slot around it, is most likely a typo.
    const sawAll = !hint && !call.background && batches.every(({ refused, incomplete }) => !refused && !incomplete);
    if (!center && sawAll && table.ids.length === 0) throw unknownPostalCode(postalCode);

    const answer = result.answer();
    const asOf = Math.min(...batches.map((batch) => batch.asOf));
    if (!paid) parts.onSaved(call);
    await memory.remember(
      slotsIn(answer).map(({ id, schedule, start }) => [id, { scheduleId: schedule.id, kind, start }]),
      cached.mark ? asOf : undefined,
    );
    const validUntil = Math.min(answer.validUntil, cached.expiresAt);
    const lastDay = batches.find((batch) => batch.lastDay)?.lastDay;
    return { ...answer, center, specialties, lastDay, asOf, validUntil, cached: !paid };
  }

  return {
    ...source,
    search: (search, page, call) => show(search, slotsView(page), ({ slots }) => slots, call),
    offers: (search, page, call) =>
      show(search, offersView(page), ({ offers }) => offers.flatMap(({ slots }) => slots), call),
    async days(search, call) {
      const { goesOn, ...days } = await show(search, daysView, () => [], call);
      return { ...days, truncated: days.truncated || goesOn };
    },
  };
}
