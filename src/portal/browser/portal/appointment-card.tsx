import type { ComponentChildren, VNode } from 'preact';
import { addressLine, displays, longDay, time } from './format.js';
import { Icon } from './icon.js';
import type { Appointment, Booking } from './types.js';

export function AppointmentCard({
  appointment,
  children,
}: {
  appointment: Appointment;
  children?: ComponentChildren;
}): VNode {
  const { kind, start, specialties, schedule, practice } = appointment;
  return (
    <section class="card appointment" aria-label="Ihr Termin">
      <h2>
        {longDay(start)} <span>{time(start)} Uhr</span>
      </h2>
      <p>
        <strong>{practice.name}</strong>
        <br />
        {displays(specialties).join(', ')}
      </p>
      <ul class="facts">
        <li>
          <Icon name={kind === 'VIDEO' ? 'video' : 'pin'} />{' '}
          {kind === 'VIDEO' ? 'Videosprechstunde' : addressLine(practice)}
        </li>
        {practice.phone && (
          <li>
            <Icon name="phone" /> {practice.phone}
          </li>
        )}
        {schedule?.patientNote && (
          <li>
            <Icon name="info" /> {schedule.patientNote}
          </li>
        )}
      </ul>
      {children}
    </section>
  );
}

export function CalendarButton({ booking }: { booking: Booking }): VNode {
  return (
    <a
      class="button primary"
      download="arzttermin.ics"
      href={`data:text/calendar;charset=utf-8,${encodeURIComponent(booking.ics)}`}
    >
      <Icon name="calendar" /> Im Kalender speichern
    </a>
  );
}
