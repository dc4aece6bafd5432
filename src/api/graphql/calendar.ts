import ical, { ICalCalendarMethod, ICalEventStatus } from 'ical-generator';
import type { Booking, Instant } from '../../domain/types.js';

/** RFC 5546 lets only an event's organizer cancel it. We know no address of the practice's, and want no replies. */
const ORGANIZER = { name: 'Terminbuchung', email: 'noreply@termin-gateway.invalid' };

/**
 * The booking as an iCalendar file, or with `cancelledAt` its cancellation. Calendars get shared, so it holds neither
 * the code nor patient data.
 */
export function calendarFile(booking: Booking, cancelledAt?: Instant): string {
  const { id, kind, start, end, bookedAt, specialties, schedule, practice } = booking;
  const { name, address, phone, position } = practice;
  const title = kind === 'VIDEO' ? 'Videosprechstunde' : 'Arzttermin';
  const place = joined(', ', name, address?.street, joined(' ', address?.postalCode, address?.city));
  const description = joined(
    '\n',
    specialties.map((specialty) => specialty.display).join(', '),
    schedule?.patientNote,
    phone && `Telefon: ${phone}`,
  );
  const isCancelled = cancelledAt !== undefined;
  const stamp = Date.parse(bookedAt) || start;
  const calendar = ical({
    prodId: { company: 'termin-gateway', product: 'booking', language: 'DE' },
    method: isCancelled ? ICalCalendarMethod.CANCEL : ICalCalendarMethod.PUBLISH,
  });
  calendar.createEvent({
    id: `${encodeURIComponent(id)}@termin-gateway`,
    organizer: ORGANIZER,
    start: new Date(start),
    end: new Date(end),
    // A calendar replaces an event only with a later revision of it.
    sequence: isCancelled ? 1 : 0,
    stamp: new Date(isCancelled ? Math.max(cancelledAt, stamp + 1000) : stamp),
    status: isCancelled ? ICalEventStatus.CANCELLED : ICalEventStatus.CONFIRMED,
    summary: joined(': ', title, name),
    description: description || null,
    location:
      kind === 'PRESENCE' && place ? { title: place, geo: { lat: position.latitude, lon: position.longitude } } : null,
  });
  return `${calendar.toString()}\r\n`;
}

/** The library escapes a line feed but not a carriage return, which would end the line. */
function joined(separator: string, ...parts: (string | null | undefined)[]): string {
  return parts.filter(Boolean).join(separator).replace(/\r\n?/g, '\n');
}
