import { checkCodeRequest } from '../domain/referral-scope.js';
import { describeReferral } from '../domain/referral.js';
import type { AppointmentService } from '../domain/service.js';
import { bookSlot, showBooking } from './bookings.js';
import { cancelBooking } from './cancellation.js';
import type { Inventory } from './inventory.js';
import { PATIENT_AGENT, write } from './write.js';
import { issueCode, readReferral } from './referrals.js';
import { searchDays, searchOffers, searchSlots } from './search/search.js';

/** The appointment service on our own database. */
export function inventoryService(inventory: Inventory): AppointmentService {
  const { database, clock, terminology } = inventory;
  return {
    search: (search, page) => searchSlots(inventory, search, page),
    offers: (search, page) => searchOffers(inventory, search, page),
    days: (search) => searchDays(inventory, search),

    booking: (code) => showBooking(inventory, code),
    referral: async (code) => describeReferral(await readReferral(database, code, 'referralCode'), clock.now()),

    async requestCode(request, { client }) {
      checkCodeRequest(request, terminology);
      const { specialties } = request;
      return write(inventory, PATIENT_AGENT, (tx) => issueCode(tx, { urgency: 'URGENT', specialties, client }));
    },

    book: (request, { client }) => write(inventory, PATIENT_AGENT, (tx) => bookSlot(tx, request, client)),
    cancel: (code, _call, bookingId) =>
      write(inventory, PATIENT_AGENT, (tx) => cancelBooking(tx, code, 'PATIENT', bookingId)),
  };
}
