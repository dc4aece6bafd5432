import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { cancelBooking, findBooking, findReferral } from './api.js';
import { AppointmentCard, CalendarButton } from './appointment-card.js';
import { CodeField } from './fields.js';
import { Failure, Notice, ViewHeading } from './notice.js';
import type { Booking, Referral } from './types.js';
import { useTask } from './use-task.js';

interface Found {
  referral: Referral;
  booking?: Booking;
  justCancelled?: boolean;
}

const STATES: Record<Referral['status'], [title: string, advice: string]> = {
  FREE: ['Mit diesem Code ist noch nichts gebucht', 'Sie können damit einen Termin suchen.'],
  RESERVED: ['Für diesen Code ist ein Termin reserviert', 'Bitte schauen Sie später noch einmal nach.'],
  BOOKED: ['Ihr Termin ist gebucht', ''],
  CANCELLED: ['Ihr Termin ist abgesagt', 'Sie können mit demselben Code einen neuen Termin suchen.'],
  EXPIRED: ['Dieser Vermittlungscode gilt nicht mehr', 'Für einen neuen Termin brauchen Sie einen neuen Code.'],
};

export function MyBooking({ initialCode, onSearch }: { initialCode: string; onSearch: (code: string) => void }): VNode {
  const [code, setCode] = useState(initialCode);
  const [found, setFound] = useState<Found | null>(null);
  const [confirming, setConfirming] = useState(false);
  const { busy, error, run } = useTask();

  const lookUp = (): void =>
    run(async () => {
      setFound(null);
      setConfirming(false);
      const referral = await findReferral(code);
      setFound({ referral, booking: referral.status === 'BOOKED' ? await findBooking(code) : undefined });
    });
  const cancel = ({ referral }: Found): void =>
    run(async () => setFound({ referral: await cancelBooking(referral.code), justCancelled: true }));
  useEffect(() => void (initialCode && lookUp()), []);

  return (
    <div class="page narrow">
      <ViewHeading>Meine Buchung</ViewHeading>
      <form
        class="card row main"
        onSubmit={(event) => {
          event.preventDefault();
          lookUp();
        }}
      >
        <CodeField value={code} onInput={setCode} required />
        <button type="submit" class="primary" aria-busy={busy}>
          {busy ? 'Bitte warten …' : 'Buchung abrufen'}
        </button>
      </form>
      {error && <Failure error={error} onRetry={lookUp} />}
      {found && !found.booking && <CodeState {...found} onSearch={onSearch} />}
      {found?.booking && (
        <AppointmentCard appointment={found.booking}>
          <div class="actions">
            <CalendarButton booking={found.booking} />
            <button
              type="button"
              class="secondary"
              aria-expanded={confirming}
              onClick={() => setConfirming(!confirming)}
            >
              {confirming ? 'Termin behalten' : 'Termin absagen'}
            </button>
          </div>
          {confirming && (
            <Notice tone="warning" title="Möchten Sie den Termin wirklich absagen?">
              <p>Nach der zweiten Absage verfällt Ihr Vermittlungscode.</p>
              <button type="button" class="danger" onClick={() => cancel(found)}>
                Ja, absagen
              </button>
            </Notice>
          )}
        </AppointmentCard>
      )}
    </div>
  );
}

function CodeState({ referral, justCancelled, onSearch }: Found & { onSearch: (code: string) => void }): VNode {
  const { code, status, cancelledBy } = referral;
  const [title, advice] = STATES[status];
  const byPractice = cancelledBy === 'PRACTICE' && 'Die Praxis hat Ihren Termin abgesagt';
  return (
    <Notice tone={justCancelled ? 'success' : 'info'} title={justCancelled ? STATES.CANCELLED[0] : byPractice || title}>
      <p>{advice}</p>
      {(status === 'FREE' || status === 'CANCELLED') && (
        <button type="button" class="secondary" onClick={() => onSearch(code)}>
          Mit diesem Code suchen
        </button>
      )}
    </Notice>
  );
}
