import type { ComponentChildren, VNode } from 'preact';
import { useEffect } from 'preact/hooks';
import { isReminderAhead, REMIND_HOURS_BEFORE } from '../journey/consent.js';
import type { Found, Search } from '../journey/index.js';
import { useFinder } from './context.js';
import { Icon } from './icon.js';
import { Failure } from './notice.js';

/** Without an appointment ahead there is nothing to offer, but a consent given earlier can still be withdrawn. */
export function ChangesConsent({ found, isAhead }: { found: Found; isAhead: boolean }): VNode | null {
  const { t, host, journey, state } = useFinder();
  const { consent } = state;
  useEffect(() => void journey.checkConsent(), [host.canWatch]);
  const isChecking = consent.code !== found.code || (consent.status === 'unknown' && consent.loading);
  if (!host.canWatch || isChecking || (consent.status === 'none' && !isAhead)) return null;

  const given = consent.status === 'given';
  const canRemind = isReminderAhead(state, REMIND_HOURS_BEFORE);
  const reminds = given ? consent.remindHoursBefore.some((hours) => isReminderAhead(state, hours)) : canRemind;
  const promises = [
    given && consent.hasSlotAlert && !found.booking && t('consentAlertText'),
    (isAhead || (given && found.status !== 'BOOKED')) && t('consentChangesText'),
    reminds && t('consentReminder'),
  ];
  return (
    <Consent
      question={isAhead ? t('consentChanges') : null}
      promise={promises.filter(Boolean).join(' ')}
      onGive={journey.watchBooking}
      onRetry={journey.checkConsent}
    >
      {given && canRemind && !reminds && (
        <button type="button" class="secondary" onClick={() => void journey.watchBooking()}>
          {t('consentAddReminder')}
        </button>
      )}
    </Consent>
  );
}

export function SlotAlertConsent({ search }: { search: Search }): VNode | null {
  const { t, host, journey, state } = useFinder();
  if (!host.canWatch || state.step !== 'search' || (!search.referralCode && state.specialty?.referralRequired))
    return null;
  const { code, status } = state.consent;
  const promise = [
    t('consentAlertText'),
    t('consentChangesText'),
    code && status === 'given' && t('consentCode', { code }),
  ];
  return (
    <Consent
      question={t('consentAlert')}
      promise={promise.filter(Boolean).join(' ')}
      onGive={journey.watchSearch}
      onRetry={journey.watchSearch}
    />
  );
}

interface ConsentProps {
  /** Null if there is nothing to consent to. */
  question: string | null;
  promise: string;
  onGive: () => Promise<void>;
  onRetry: () => Promise<void>;
  children?: ComponentChildren;
}

function Consent({ question, promise, onGive, onRetry, children }: ConsentProps): VNode {
  const { t, journey, state } = useFinder();
  const { code, status, loading, problem } = state.consent;
  const given = status === 'given';
  const unknown = status === 'unknown' && code !== null;
  const canWithdraw = given || unknown;
  const title = given ? t('consentGiven') : unknown ? t('consentUnknown') : (question ?? t('notifications'));
  return (
    <section class="card consent" aria-label={t('notifications')}>
      <div role="status">
        <h3>
          <Icon name={given ? 'check' : 'bell'} /> {title}
        </h3>
        {status === 'withdrawn' && <p>{t('consentWithdrawn')}</p>}
      </div>
      {!unknown && (given || question) && (
        <p>
          {promise} {!given && t('consentStores')}
        </p>
      )}
      {problem && !unknown && <Failure problem={problem} />}
      <div class="actions">
        {(canWithdraw || question) && (
          <button
            type="button"
            class="secondary"
            aria-busy={loading}
            onClick={() => void (canWithdraw ? journey.withdrawConsent() : onGive())}
          >
            {t(canWithdraw ? 'consentWithdraw' : 'consentGive')}
          </button>
        )}
        {unknown && (
          <button type="button" class="secondary" onClick={() => void onRetry()}>
            {t('retry')}
          </button>
        )}
        {children}
      </div>
    </section>
  );
}
