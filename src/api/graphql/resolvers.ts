import { createHmac, randomUUID } from 'node:crypto';
import { dayOf } from '../../domain/berlin-time.js';
import { tokenOf } from '../../domain/coding.js';
import { badInput } from '../../domain/errors.js';
import { parsePatient } from '../../domain/patient.js';
import { formatReferralCode, parseReferralCode } from '../../domain/referral-code.js';
import { bookingChanged } from '../../domain/referral.js';
import { parseSpecialties } from '../../domain/search.js';
import { followUp } from '../../domain/service.js';
import { nearestPlace } from '../../geo/nearest-place.js';
import { englishName } from '../../terminology/english-names.js';
import { auditedCheck } from '../../server/audit.js';
import { calendarFile } from './calendar.js';
import { connectionResolvers } from './connections.js';
import { failingInOrder } from './error-order.js';
import type { QueryResolvers, Resolvers } from './generated/resolver-types.js';
import { scalars } from './scalars.js';
import { findDays, findOffers, findSlots, lastDayOf, MAX_PAGE_SIZE, within } from './searches.js';
import { unwatchReferral, watchOfReferral, watchReferral } from './watches.js';

const PROCESS_SECRET = randomUUID();
const MAX_QUERY_LENGTH = 200;

export const resolvers: Resolvers = {
  ...scalars,

  Query: failingInOrder<QueryResolvers>({
    slots: (_, args, context) => findSlots(args, context),
    offers: (_, args, context) => findOffers(args, context),
    days: (_, args, context) => findDays(args, context),
    async booking(_, { referralCode }, { service, call }) {
      const code = parseReferralCode(referralCode, 'referralCode');
      return { ...(await service.booking(code, call)), code };
    },
    referral: (_, { referralCode }, { service, call }) =>
      service.referral(parseReferralCode(referralCode, 'referralCode'), call),
    places: (_, { query, first }, { postalCodes }) =>
      postalCodes.suggest(lookUpText(query), within('first', first, MAX_PAGE_SIZE)),
    placeAt: (_, { latitude, longitude }, { postalCodes }) =>
      nearestPlace(postalCodes.all(), {
        latitude: degrees('latitude', latitude, 90),
        longitude: degrees('longitude', longitude, 180),
      }),
    specialties: (_, { query }, { terminology }) => terminology.specialties(query ? lookUpText(query) : undefined),
    languages: (_, _args, { terminology }) => terminology.languages(),
    accessibilityFeatures: (_, _args, { terminology }) => terminology.accessibilityFeatures(),
    now: (_, _args, { clock }) => clock.now(),
  }),

  Mutation: {
    requestReferralCode(_, args, { service, terminology, call }) {
      const specialties = parseSpecialties(args.specialties, 'specialties', terminology);
      if (specialties.length === 0)
        throw badInput('specialties', 'Name at least one specialty, such as "010".', 'REQUIRED');
      return service.requestCode({ specialties, requester: 'THIRD_PARTY' }, call);
    },
    async bookSlot(_, { input }, { service, clock, call }) {
      const referralCode = parseReferralCode(input.referralCode, 'input.referralCode');
      const patient = await auditedCheck(call, 'book', referralCode, () =>
        parsePatient(input.patient, dayOf(clock.now())),
      );
      const booking = await service.book({ referralCode, slotId: input.slotId.trim(), patient }, call);
      return { ...booking, code: referralCode };
    },
    async cancelBooking(_, { referralCode, bookingId }, { service, call }) {
      const code = parseReferralCode(referralCode, 'referralCode');
      const id = bookingId?.trim();
      // The upstream service cannot check this. The inventory does so again, as it cancels.
      await auditedCheck(call, 'cancel', code, async () => {
        if (id !== undefined && (await service.booking(code, call)).id !== id) throw bookingChanged();
      });
      return service.cancel(code, call, id);
    },
    watchReferral,
    unwatchReferral,
  },

  ...connectionResolvers,
  FreeDays: { nodes: ({ days }) => days, lastDay: lastDayOf },
  Coding: { token: tokenOf, displayEn: englishName },
  Booking: {
    ics: (booking) => calendarFile(booking),
    cancellationIcs: (booking, _, { clock }) => calendarFile(booking, clock.now()),
    // With a slow service, a booking has used up the request's deadline.
    referral: ({ code }, _, { service, call }) => service.referral(code, followUp(call)),
  },
  Referral: {
    id: ({ code }, _, { secret = PROCESS_SECRET }) =>
      createHmac('sha256', secret).update(`referral id ${code}`).digest('base64url').slice(0, 22),
    code: ({ code }) => formatReferralCode(code),
    watch: watchOfReferral,
  },
};

/** The message leaves the value out, since it says where a patient is. */
function degrees(field: string, value: number, most: number): number {
  if (Math.abs(value) <= most) return value;
  throw badInput(field, `${field} is -${most} to ${most} degrees.`, 'OUT_OF_RANGE');
}

function lookUpText(query: string): string {
  if (query.length <= MAX_QUERY_LENGTH) return query;
  throw badInput('query', `The text to look up has at most ${MAX_QUERY_LENGTH} characters.`, 'TOO_LONG');
}
