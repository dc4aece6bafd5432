import { dayOf, formatTime, minuteOfDay } from '../../domain/berlin-time.js';
import type { ImportResult, KeptBooking, Tally } from './import.js';

/** What an import has done, for the operator. */
export function describe(result: ImportResult): string {
  const { practices, doctors, schedules, slots, departures, kept, leftOut, replaced } = result;
  const counts = ({ added, updated, unchanged }: Tally): string =>
    `${added} added, ${updated} updated, ${unchanged} unchanged`;
  const detail = (count: number, text: string, always = false): string[] =>
    count > 0 || always ? [`           ${count} ${text}`] : [];
  return [
    `Practices: ${counts(practices)}`,
    `Doctors:   ${counts(doctors)}`,
    ...detail(departures.doctors, 'left or lost a specialty'),
    `Schedules: ${counts(schedules)}`,
    ...detail(departures.narrowed, 'lost a specialty'),
    ...detail(departures.inactive, 'set inactive'),
    ...detail(departures.deleted, 'deleted'),
    `Slots:     ${counts(slots)}`,
    ...detail(slots.withdrawn, `withdrawn${replaced ? ` from ${replaced.first} to ${replaced.last}` : ''}`, !!replaced),
    ...detail(departures.slots, 'lost a specialty'),
    ...detail(slots.taken, 'not offered, since the file marks them as taken'),
    ...detail(leftOut.length, 'left out, since their rows raise a doubt'),
    ...detail(slots.past, 'left out, since they are in the past'),
    ...detail(slots.deleted, 'left out, since their practice has deleted them'),
    ...(kept.length > 0 ? [`Booked:    ${kept.length} kept; only the practice or the patient can cancel`] : []),
    ...kept.map(bookingLine),
  ].join('\n');
}

function bookingLine({ slotId, bsnr, anr, kind, start }: KeptBooking): string {
  const when = `${dayOf(start)} ${formatTime(minuteOfDay(start))}`;
  return `           ${when}, ${kind.toLowerCase()}, BSNR ${bsnr}${anr ? `, ANR ${anr}` : ''}, Slot/${slotId}`;
}

export function notesOn({ objecting, strangers, slots }: ImportResult): string[] {
  return [
    ...objecting.map(
      (bsnr) => `No search shows the slots of ${bsnr}, until a row without a date says third_parties yes.`,
    ),
    ...strangers.map(
      ({ line, bsnr, anr, matchKey }) =>
        `Line ${line} changes nothing: ${bsnr} has no doctor ${anr}${matchKey ? ' with this specialty' : ' at work'}.`,
    ),
    ...(slots.overlaps > 0
      ? [
          `New slots overlap stored ones of the same doctor: ${slots.overlaps}. --replace withdraws what the file lacks.`,
        ]
      : []),
  ];
}
