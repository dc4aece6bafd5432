import type { VNode } from 'preact';
import { useRef } from 'preact/hooks';
import type { OfferSlot } from '../client/index.js';
import type { ListedOffer } from '../journey/index.js';
import { useFinder } from './context.js';
import { addressLine, groupBy } from './format.js';
import { Icon } from './icon.js';
import { Failure } from './notice.js';
import { useFocusOnNew } from './use-focus-on-new.js';

interface OfferCardProps {
  number: number;
  offer: ListedOffer;
  isVideo: boolean;
  /** The pointer or the focus has come or gone. */
  onPoint: (on: boolean) => void;
}

export function OfferCard({ number, offer, isVideo, onPoint }: OfferCardProps): VNode {
  const { t, format, journey } = useFinder();
  const { practice, distanceKm: km, slots, hasMoreSlots, loading } = offer;
  const card = useRef<HTMLLIElement>(null);
  const loadMore = useFocusOnNew(card, 'h4, .time', offer, () => journey.loadMoreSlots(practice.id));
  const specialties = format.names(slots.flatMap((slot) => slot.specialties)).join(', ');
  // The upstream service rounds to whole kilometres.
  const distance = km === 0 ? t('underOneKm') : km !== null && `${format.number(km, km < 10 ? 1 : 0)} km`;
  const features = [...format.names(practice.accessibility), ...practice.accessibilityNotes];
  return (
    <li
      ref={card}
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
        <h4 tabIndex={-1}>{practice.name ?? t('unnamedPractice')}</h4>
        <p>{[specialties, isVideo ? practice.address?.city : addressLine(practice)].filter(Boolean).join(' · ')}</p>
        {(isVideo || distance) && (
          <span class="distance">
            <Icon name={isVideo ? 'video' : 'pin'} /> {isVideo ? t('byVideo') : distance}
          </span>
        )}
      </div>
      {features.length > 0 && (
        <ul class="tags">
          {features.map((feature) => (
            <li key={feature}>
              <Icon name="check" /> {feature}
            </li>
          ))}
        </ul>
      )}
      {groupBy(slots, ({ schedule }) => schedule.id).map((ofSchedule) => (
        <Times key={ofSchedule[0].schedule.id} slots={ofSchedule} />
      ))}
      {slots.length === 0 && <p role="status">{t('slotsGone')}</p>}
      {offer.truncated && !hasMoreSlots && <p role="status">{t('slotsTruncated')}</p>}
      {offer.problem && <Failure problem={offer.problem} />}
      {hasMoreSlots && (
        <button type="button" class="link" aria-busy={loading} onClick={loadMore}>
          {t(loading ? 'loading' : 'moreSlots')}
        </button>
      )}
    </li>
  );
}

/** A third party must show a slot with its schedule's name, note and languages. */
function Times({ slots }: { slots: [OfferSlot, ...OfferSlot[]] }): VNode {
  const { t, format, journey } = useFinder();
  const { name, patientNote, languages } = slots[0].schedule;
  return (
    <div class="schedule">
      {name && <strong lang="de">{name}</strong>}
      {languages.length > 0 && <small>{t('languages', { languages: format.names(languages).join(', ') })}</small>}
      {patientNote && <p lang="de">{patientNote}</p>}
      {groupBy(slots, ({ start }) => start.slice(0, 10)).map((day) => (
        <div key={day[0].start.slice(0, 10)} class="day" role="group" aria-label={format.longDay(day[0].start)}>
          <span>{format.shortDay(day[0].start)}</span>
          <div>
            {day.map(({ id, start }) => (
              <button
                key={id}
                type="button"
                class="time"
                data-id={id}
                aria-label={t('slot', { time: format.time(start), day: format.longDay(start) })}
                onClick={() => void journey.choose(id)}
              >
                {format.time(start)}
              </button>
            ))}
          </div>
        </div>
      ))}
    </div>
  );
}
