import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { asApiError, bookSlot, requestCode } from './api.js';
import { AppointmentCard } from './appointment-card.js';
import { CodeField, TextField } from './fields.js';
import { Icon } from './icon.js';
import { fieldOf, isOutage, messageFor } from './messages.js';
import { Failure, Notice, ViewHeading } from './notice.js';
import type { Booking, Patient, Slot, Specialty, Wish } from './types.js';
import { useTask } from './use-task.js';

interface BookingFormProps {
  slot: Slot;
  wish: Wish;
  patient: Patient;
  onPatient: (patient: Patient) => void;
  onBooked: (booking: Booking, code: string) => void;
  onTaken: () => void;
}

const FIELDS = [
  { name: 'givenName', label: 'Vorname', autocomplete: 'given-name', required: true },
  { name: 'familyName', label: 'Nachname', autocomplete: 'family-name', required: true },
  { name: 'birthDate', label: 'Geburtsdatum', autocomplete: 'bday', required: true, placeholder: 'TT.MM.JJJJ' },
  { name: 'insuranceNumber', label: 'Versichertennummer (optional)', autocomplete: 'off' },
  { name: 'email', label: 'E-Mail-Adresse', autocomplete: 'email', type: 'email', hint: 'E-Mail oder Telefon genügt.' },
  { name: 'phone', label: 'Telefon', autocomplete: 'tel', type: 'tel' },
] as const;

/** By specialty. Trying again with the same code can never make a second booking. */
const unusedCodes = new Map<string, string>();

async function codeFor(specialty: Specialty): Promise<string> {
  const code = unusedCodes.get(specialty.coding.token) ?? (await requestCode(specialty)).code;
  unusedCodes.set(specialty.coding.token, code);
  return code;
}

export function BookingForm({ slot, wish, patient, onPatient, onBooked, onTaken }: BookingFormProps): VNode {
  const { specialty, referralCode } = wish;
  const asksForCode = !referralCode && specialty?.referralRequired === true;
  const [typedCode, setTypedCode] = useState('');
  const [sentCode, setSentCode] = useState('');
  const { busy, error, run } = useTask();
  const problemAt = (name: string): string | undefined =>
    error && fieldOf(error) === name ? messageFor(error)[1] : undefined;

  async function book(): Promise<void> {
    const code = referralCode ?? (specialty && !asksForCode ? await codeFor(specialty) : typedCode);
    setSentCode(code);
    try {
      const booking = await bookSlot(code, slot.id, patient);
      unusedCodes.clear();
      onBooked(booking, code);
    } catch (thrown) {
      const failure = asApiError(thrown).code;
      if (failure.startsWith('REFERRAL_')) unusedCodes.clear();
      if (failure !== 'SLOT_TAKEN' && failure !== 'SLOT_NOT_FOUND') throw thrown;
      onTaken();
    }
  }

  return (
    <div class="page">
      <button type="button" class="link" onClick={() => history.back()}>
        <Icon name="back" /> Zurück zu den Terminen
      </button>
      <ViewHeading>Termin buchen</ViewHeading>
      <div class="columns">
        <AppointmentCard appointment={slot} />
        <form
          class="card"
          onSubmit={(event) => {
            event.preventDefault();
            run(book);
          }}
        >
          <h2>Ihre Angaben</h2>
          <p>Nur die Praxis sieht sie. Bitte verwenden Sie in dieser Demo keine echten Daten.</p>
          <div class="pairs">
            {FIELDS.map(({ name, ...field }) => (
              <TextField
                key={name}
                {...field}
                value={patient[name]}
                problem={problemAt(name)}
                onInput={(value) => onPatient({ ...patient, [name]: value })}
              />
            ))}
            {asksForCode && (
              <CodeField
                value={typedCode}
                onInput={setTypedCode}
                required
                hint="Er steht auf Ihrer Überweisung."
                problem={problemAt('referralCode')}
              />
            )}
          </div>
          {error && isOutage(error) && sentCode ? (
            <Notice tone="error" title="Wir wissen nicht, ob die Buchung angekommen ist">
              <p>
                Bitte buchen Sie noch einmal; doppelt gebucht wird dabei nicht. Oder prüfen Sie später unter „Meine
                Buchung“ den Code <code>{sentCode}</code>.
              </p>
            </Notice>
          ) : (
            error && <Failure error={error} />
          )}
          <button type="submit" class="primary wide" aria-busy={busy}>
            {busy ? 'Wird gebucht …' : 'Verbindlich buchen'}
          </button>
        </form>
      </div>
    </div>
  );
}
