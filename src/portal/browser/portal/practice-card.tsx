import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { addressLine, displays, distance, groupBy, longDay, shortDay, time } from './format.js';
import { Icon } from './icon.js';
import type { Slot } from './types.js';

const DAYS_SHOWN = 3;

export type OnChoose = (slot: Slot, button: HTMLElement) => void;

interface PracticeCardProps {
  number: number;
  slots: [Slot, ...Slot[]];
  onChoose: OnChoose;
  /** The pointer or the focus has come or gone. */
  onPoint: (on: boolean) => void;
}

export function PracticeCard({ number, slots, onChoose, onPoint }: PracticeCardProps): VNode {
  const [expanded, setExpanded] = useState(false);
  const [{ practice, distanceKm, kind }] = slots;
  const days = groupBy(slots, ({ start }) => start.slice(0, 10));
  const languages = displays(slots.flatMap(({ schedule }) => schedule?.languages ?? []));
  return (
    <li
      class="card practice"
      onMouseEnter={() => onPoint(true)}
      onMouseLeave={() => onPoint(false)}
      onFocusIn={() => onPoint(true)}
      onFocusOut={() => onPoint(false)}
    >
      <div class="practice-head">
        <span class="number" aria-hidden="true">
          {number}
        </span>
        <h3>{practice.name}</h3>
        <p>
          {displays(slots.flatMap(({ specialties }) => specialties)).join(', ')} · {addressLine(practice)}
        </p>
        {distanceKm !== null && (
          <span class="distance">
            <Icon name={kind === 'VIDEO' ? 'video' : 'pin'} /> {distance(distanceKm)}
          </span>
        )}
      </div>
      <ul class="tags">
        {[...displays(practice.accessibility), ...practice.accessibilityNotes].map((feature) => (
          <li key={feature}>
            <Icon name="check" /> {feature}
          </li>
        ))}
        {languages.length > 0 && (
          <li>
            <Icon name="speech" /> {languages.join(', ')}
          </li>
        )}
      </ul>
      {days.slice(0, expanded ? undefined : DAYS_SHOWN).map((day) => (
        <div key={day[0].start} class="day" role="group" aria-label={longDay(day[0].start)}>
          <span>{shortDay(day[0].start)}</span>
          <div>
            {day.map((slot) => (
              <button
                key={slot.id}
                type="button"
                class="time"
                aria-label={`${time(slot.start)} Uhr, ${longDay(slot.start)}`}
                onClick={(event) => onChoose(slot, event.currentTarget)}
              >
                {time(slot.start)}
              </button>
            ))}
          </div>
        </div>
      ))}
      {days.length > DAYS_SHOWN && (
        <button type="button" class="link" aria-expanded={expanded} onClick={() => setExpanded(!expanded)}>
          {expanded ? 'Weniger Tage zeigen' : `Alle ${days.length} Tage zeigen`}
        </button>
      )}
    </li>
  );
}
