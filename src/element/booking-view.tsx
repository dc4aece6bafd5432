import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Booking } from '../client/index.js';
import type { Found } from '../journey/index.js';
import { AppointmentCard, CalendarButton, CodeCard } from './appointment-card.js';
import { Confirm } from './confirm.js';
import { ChangesConsent } from './consent.js';
import { useFinder } from './context.js';
import { CodeField } from './fields.js';
import { Forget } from './forget.js';
import { Icon } from './icon.js';
import { Notice, Problems, ViewHeading } from './notice.js';
import type { TextKey } from './texts.js';

type OnSearch = (code: string, hasSpecialties: boolean) => void;

const CANCELLED_BY = { PATIENT: 'cancelled', PRACTICE: 'cancelledByPractice', SERVICE: 'cancelledByService' } as const;
const STATUSES = { FREE: 'free', RESERVED: 'reserved', CANCELLED: 'cancelled', EXPIRED: 'expired' } as const;

function titleOf({ status, booking, cancelled, referral }: Found, now: string): TextKey {
  if (status === 'BOOKED') return booking && Date.parse(booking.start) > Date.parse(now) ? 'booked' : 'past';
  if (referral?.cancelledBy) return CANCELLED_BY[referral.cancelledBy];
  return cancelled ? 'cancelled' : STATUSES[status];
}

/** The step `booking`: the confirmation, and whatever has become of a code since. */
export function BookingView({ onSearch }: { onSearch: OnSearch }): VNode {
  const { t, journey, state } = useFinder();
  const { code, found, now } = state;
  const title = found ? titleOf(found, now) : 'myBooking';
  return (
    <div class="page narrow stack">
      <div class="title">
        {title === 'booked' && (
          <span class="seal">
            <Icon name="check" />
          </span>
        )}
        <ViewHeading>{t(title)}</ViewHeading>
      </div>
      <Problems />
      {found?.booking && title === 'booked' && <Standing found={found} booking={found.booking} />}
      {title === 'past' && <p>{t('pastText')}</p>}
      {found?.booking && title === 'past' && <AppointmentCard appointment={found.booking} />}
      {found && found.status !== 'BOOKED' && <Unbooked found={found} onSearch={onSearch} />}
      {found && <ChangesConsent key={found.code} found={found} isAhead={title === 'booked'} />}
      {(found?.status === 'BOOKED' || found?.status === 'EXPIRED') && (
        <button type="button" class="secondary" onClick={() => void journey.startOver()}>
          <Icon name="search" /> {t('another')}
        </button>
      )}
      {found ? (
        <details class="filters">
          <summary>{t('lookUpOther')}</summary>
          <LookUp key={code} />
        </details>
      ) : (
        <LookUp initial={code} />
      )}
      <OtherCodes />
      {code && (found || state.codes.includes(code)) && <Forget code={code} />}
    </div>
  );
}

function Standing({ found, booking }: { found: Found; booking: Booking }): VNode {
  const { t, journey, state } = useFinder();
  const busy = state.busy === 'cancel';
  return (
    <>
      {found.cancelling && !busy && (
        <Notice tone="warning" title={t('cancelling')}>
          <p>{t('cancellingText')}</p>
          <button type="button" class="secondary" onClick={() => void journey.lookUp(found.code)}>
            {t('check')}
          </button>
        </Notice>
      )}
      <CodeCard code={found.code} />
      <AppointmentCard appointment={booking} patient={found.patient}>
        <div class="actions">
          <CalendarButton booking={booking} />
          <Confirm
            key={booking.id}
            look="secondary"
            label={t(busy ? 'wait' : 'cancel')}
            question={t('cancelQuestion')}
            yes={t('cancelYes')}
            no={t('cancelNo')}
            busy={busy}
            onYes={() => void journey.cancel()}
          >
            {t(found.patientCancellations > 0 ? 'cancelSecond' : 'cancelFirst')}
          </Confirm>
        </div>
      </AppointmentCard>
    </>
  );
}

function Unbooked({ found, onSearch }: { found: Found; onSearch: OnSearch }): VNode {
  const { t, format } = useFinder();
  const { code, status, cancelled, referral } = found;
  const canBook = status === 'FREE' || status === 'CANCELLED';
  const until = referral?.bookableUntil;
  return (
    <>
      <div class="card stack">
        <p>
          {t('yourCode')}: <code>{code}</code>
        </p>
        {referral?.cancelledBy && (
          <p>
            {t('cancelledAt', { moment: format.moment(referral.statusChangedAt) })} {!cancelled && t('cancelledUnseen')}
          </p>
        )}
        <p>
          {status === 'RESERVED' && t('reservedText')}
          {status === 'EXPIRED' && `${found.patientCancellations > 1 ? t('usedUp') : ''} ${t('expiredText')}`}
          {canBook && (until ? t('canBookUntil', { day: format.date(until) }) : t('canBook'))}
        </p>
        {canBook && (
          <button type="button" class="primary" onClick={() => onSearch(code, referral?.hasSpecialties ?? false)}>
            {t('searchWithCode')}
          </button>
        )}
      </div>
      {cancelled && (
        <AppointmentCard appointment={cancelled} cancelled>
          <div class="actions">
            <CalendarButton booking={cancelled} cancelled />
          </div>
        </AppointmentCard>
      )}
    </>
  );
}

function LookUp({ initial }: { initial?: string | null }): VNode {
  const { t, journey, state } = useFinder();
  const [code, setCode] = useState(initial ?? '');
  const busy = state.busy === 'lookUp';
  return (
    <form
      class="card row main"
      noValidate
      onSubmit={(event) => {
        event.preventDefault();
        if (!busy) void journey.lookUp(code);
      }}
    >
      <CodeField value={code} onInput={setCode} />
      <button type="submit" class="primary" aria-busy={busy}>
        {t(busy ? 'wait' : 'lookUp')}
      </button>
    </form>
  );
}

function OtherCodes(): VNode | null {
  const { t, journey, state } = useFinder();
  const others = state.codes.filter((code) => code !== state.code);
  if (others.length === 0) return null;
  return (
    <p class="groups">
      {t('otherCodes')}
      {others.map((code) => (
        <button key={code} type="button" class="link" onClick={() => void journey.lookUp(code)}>
          <code>{code}</code>
        </button>
      ))}
    </p>
  );
}
