import type { ComponentChildren, VNode } from 'preact';
import type { Booking, PatientInput, Slot } from '../client/index.js';
import { useFinder } from './context.js';
import { addressLine, patientLine } from './format.js';
import { Icon, type IconName } from './icon.js';

interface AppointmentCardProps {
  appointment: Slot | Booking;
  patient?: PatientInput | null;
  cancelled?: boolean;
  children?: ComponentChildren;
}

/** A third party must show all of this for a booking. */
export function AppointmentCard({ appointment, patient, cancelled, children }: AppointmentCardProps): VNode {
  const { t, format } = useFinder();
  const { kind, start, end, specialties, schedule, practice } = appointment;
  const languages = format.names(schedule?.languages ?? []).join(', ');
  const { latitude, longitude } = practice.position;
  const bookedAt = 'bookedAt' in appointment && appointment.bookedAt;
  const facts: [IconName, string | null | undefined | false, lang?: string][] = [
    kind === 'VIDEO' ? ['video', t('video')] : ['pin', t('at', { address: addressLine(practice) })],
    [
      'locate',
      bookedAt && t('position', { latitude: format.number(latitude, 5), longitude: format.number(longitude, 5) }),
    ],
    ['phone', practice.phone],
    ['calendar', schedule?.name, 'de'],
    ['info', schedule?.patientNote, 'de'],
    ['speech', languages && t('languages', { languages })],
    ['access', [...format.names(practice.accessibility), ...practice.accessibilityNotes].join(', ')],
    ['clock', bookedAt && t('bookedAt', { moment: format.moment(bookedAt) })],
    ['check', patient && t('bookedFor', { details: patientLine(patient) })],
  ];
  return (
    <section
      class={cancelled ? 'card appointment cancelled' : 'card appointment'}
      aria-label={t(cancelled ? 'cancelledAppointment' : 'appointment')}
    >
      <h3>
        {format.longDay(start)} <span>{t('span', { start: format.time(start), end: format.time(end) })}</span>
      </h3>
      <p>
        <strong>{practice.name}</strong>
        <br />
        {format.names(specialties).join(', ')}
      </p>
      <ul class="facts">
        {facts.slice(0, cancelled ? 1 : undefined).map(
          ([icon, text, lang]) =>
            text && (
              <li key={icon} lang={lang}>
                <Icon name={icon} /> <span>{text}</span>
              </li>
            ),
        )}
      </ul>
      {children}
    </section>
  );
}

export function CalendarButton({ booking, cancelled }: { booking: Booking; cancelled?: boolean }): VNode {
  const { t } = useFinder();
  return (
    <a
      class={cancelled ? 'button secondary' : 'button primary'}
      download={`${t('calendarFile')}.ics`}
      href={`data:text/calendar;charset=utf-8,${encodeURIComponent(cancelled ? booking.cancellationIcs : booking.ics)}`}
    >
      <Icon name="calendar" /> {t(cancelled ? 'calendarRemove' : 'calendarAdd')}
    </a>
  );
}

/** The only key to a booking. */
export function CodeCard({ code }: { code: string }): VNode {
  const { t } = useFinder();
  return (
    <section class="card code" aria-label={t('yourCode')}>
      <p>{t('noteCode')}</p>
      <code>{code}</code>
      <p>{t('noteCodeText')}</p>
    </section>
  );
}
