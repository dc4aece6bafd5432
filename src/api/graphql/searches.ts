import { badInput, GatewayError, hasCode } from '../../domain/errors.js';
import { parseSearch, type SlotSearch } from '../../domain/search.js';
import type { SearchAnswer } from '../../domain/service.js';
import type { Day } from '../../domain/types.js';
import type { DayList, OfferConnection, Searched, SlotConnection } from './connection-models.js';
import type { Context } from './context.js';
import { Cursors } from './cursor.js';
import type { QueryDaysArgs, QueryOffersArgs, QuerySlotsArgs, Weekday } from './generated/resolver-types.js';

export const MAX_PAGE_SIZE = 100;
export const MAX_OFFERS = 50;
export const MAX_SLOTS_EACH = 20;
export const WEEKDAYS: Weekday[] = ['MONDAY', 'TUESDAY', 'WEDNESDAY', 'THURSDAY', 'FRIDAY', 'SATURDAY', 'SUNDAY'];

export async function findSlots(args: QuerySlotsArgs, context: Context): Promise<SlotConnection> {
  const search = checkedSearch(args.search, context);
  const cursors = new Cursors('slots', search);
  const first = within('first', args.first, MAX_PAGE_SIZE);
  const after = args.after == null ? null : cursors.read(args.after);
  const page = await searched(
    search,
    context,
    context.service.search(search, { first, after, countTotal: false }, context.call),
  );
  return { ...page, isEmpty: page.slots.length === 0, cursors, hasPreviousPage: after !== null };
}

export async function findOffers(args: QueryOffersArgs, context: Context): Promise<OfferConnection> {
  const search = checkedSearch(args.search, context);
  const cursors = new Cursors('offers', search);
  const first = within('first', args.first, MAX_OFFERS);
  const slotsEach = within('slotsEach', args.slotsEach, MAX_SLOTS_EACH);
  const after = args.after == null ? null : cursors.read(args.after);
  const page = await searched(
    search,
    context,
    context.service.offers(search, { first, slotsEach, after }, context.call),
  );
  return { ...page, isEmpty: page.offers.length === 0, cursors, hasPreviousPage: after !== null };
}

export async function findDays(args: QueryDaysArgs, context: Context): Promise<DayList> {
  const search = checkedSearch(args.search, context);
  const page = await searched(search, context, context.service.days(search, context.call));
  return { ...page, isEmpty: page.days.length === 0 };
}

/**
 * The upstream service tells a code's last day with its status, if at all. That look-up is unbilled but slow, so only
 * an empty list, which the last day may explain, waits for it.
 */
export function lastDayOf(page: Searched, _: unknown, { service, call }: Context): Day | null | Promise<Day | null> {
  if (page.lastDay || !page.referralCode || !page.isEmpty) return page.lastDay ?? null;
  return service.referral(page.referralCode, call).then(
    ({ bookableUntil }) => bookableUntil ?? null,
    () => null,
  );
}

export function within(field: string, count: number, most: number): number {
  if (count >= 1 && count <= most) return count;
  throw badInput(field, `${field} is 1 to ${most}, not ${count}.`, 'OUT_OF_RANGE');
}

export function checkedSearch(
  input: QuerySlotsArgs['search'],
  { requireReferralCode, terminology }: Context,
): SlotSearch {
  if (requireReferralCode && input.referralCode == null) {
    throw new GatewayError('REFERRAL_REQUIRED', 'This gateway searches only with a referral code.', {
      field: 'search.referralCode',
    });
  }
  const weekdays = input.weekdays?.map((weekday) => WEEKDAYS.indexOf(weekday) + 1);
  return parseSearch({ ...input, weekdays }, terminology);
}

async function searched<Answer extends SearchAnswer>(
  { referralCode, specialties }: SlotSearch,
  { pages }: Context,
  answering: Promise<Answer>,
): Promise<Answer & Pick<Searched, 'referralCode'>> {
  try {
    const answer = await answering;
    pages.push(answer);
    return { ...answer, referralCode };
  } catch (error) {
    if (!hasCode(error, 'BAD_USER_INPUT') || error.details.field !== 'search.specialties') throw error;
    // The upstream service names the field and gives no reason.
    const reason = specialties.length === 0 ? 'REQUIRED' : 'OUT_OF_RANGE';
    throw new GatewayError(error.code, error.message, { reason, ...error.details });
  }
}
