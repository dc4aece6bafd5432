import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { addressLine, displays, distance, groupBy, longDay, shortDay, time } from './format.js';
import { Icon } from './icon.js';
import type { Slot } from './types.js';

const DAYS_SHOWN = 3;

interface PracticeCardProps {
  number: number;
  slots: [Slot, ...Slot[]];
  onChoose: (slot: Slot) => void;
}

export function PracticeCard({ number, slots, onChoose }: PracticeCardProps): VNode {
  const [expanded, setExpanded] = useState(false);
  const [{ practice, distanceKm, kind }] = slots;
  const days = groupBy(slots, ({ start }) => start.slice(0, 10));
  const languages = displays(slots.flatMap(({ schedule }) => schedule?.languages ?? []));
  return (
    <li class="card practice">
      <div class="practice-head">
        <span class="number" aria-hidden="true">
          {number}
        </span>
        <div>
          <h3>{practice.name}</h3>
          <p>
            {displays(slots.flatMap(({ specialties }) => specialties)).join(', ')} · {addressLine(practice)}
          </p>
        </div>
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
                onClick={() => onChoose(slot)}
              >
                {time(slot.start)}
              </button>
            ))}
          </div>
        </div>
      ))}
      {days.length > DAYS_SHOWN && (
        <button type="button" class="link" aria-expanded={expanded} onClick={() => setExpanded(!expanded)}>
          {expanded ? 'Weniger Tage zeigen' : 'Weitere Tage zeigen'}
        </button>
      )}
    </li>
  );
}
