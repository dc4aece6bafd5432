import type { VNode } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import type { PatientInput } from '../client/index.js';
import { AppointmentCard, CodeCard } from './appointment-card.js';
import { useFinder } from './context.js';
import { CodeField, TextField } from './fields.js';
import { patientLine } from './format.js';
import { Icon } from './icon.js';
import { Problems, ViewHeading } from './notice.js';

const FIELDS = [
  { name: 'givenName', autocomplete: 'given-name', required: true },
  { name: 'familyName', autocomplete: 'family-name', required: true },
  { name: 'birthDate', autocomplete: 'bday', required: true },
  { name: 'insuranceNumber', autocomplete: 'off' },
  { name: 'email', autocomplete: 'email', type: 'email' },
  { name: 'phone', autocomplete: 'tel', type: 'tel' },
] as const;
/** A booking needs none, so these appear only if the host has given an address. */
const ADDRESS_FIELDS = [
  { name: 'address.street', autocomplete: 'address-line1', required: true },
  { name: 'address.postalCode', autocomplete: 'postal-code', required: true },
  { name: 'address.city', autocomplete: 'address-level2', required: true },
] as const;

type FieldName = (typeof FIELDS | typeof ADDRESS_FIELDS)[number]['name'] | 'referralCode';

/** What the patient has typed over the host's details. */
export type TypedDetails = Partial<Record<FieldName, string>>;

interface BookingFormProps {
  typed: TypedDetails;
  onType: (typed: TypedDetails) => void;
}

/** The steps `details` and `unsettled`. */
export function BookingForm(props: BookingFormProps): VNode | null {
  const { t, journey, state } = useFinder();
  const unsettled = state.step === 'unsettled' ? state.unsettled : null;
  const slot = unsettled?.slot ?? state.slot;
  if (!slot) return null;
  return (
    <div class="page">
      <button type="button" class="link" onClick={() => void journey.show('search')}>
        <Icon name="back" /> {t('back')}
      </button>
      <ViewHeading>{t(unsettled ? 'unsettled' : 'bookTitle')}</ViewHeading>
      {unsettled && (
        <div class="stack">
          <Problems fields={[...FIELDS, ...ADDRESS_FIELDS].map(({ name }) => name)} />
          <CodeCard code={unsettled.code} />
          <button
            type="button"
            class="primary"
            aria-busy={state.busy === 'settle'}
            onClick={() => void journey.settle()}
          >
            {t(state.busy === 'settle' ? 'wait' : 'check')}
          </button>
        </div>
      )}
      <div class="columns">
        <AppointmentCard appointment={slot} />
        <Details {...props} />
      </div>
    </div>
  );
}

function Details({ typed, onType }: BookingFormProps): VNode {
  const { t, message, host, journey, state, moveFocus } = useFinder();
  const { search, specialty, problems } = state;
  const isRepeat = state.step === 'unsettled';
  const sent = isRepeat ? state.unsettled?.patient : null;
  const busy = state.busy === 'book';
  const form = useRef<HTMLFormElement>(null);
  useEffect(() => moveFocus(form.current?.querySelector('[aria-invalid="true"]')), [problems]);

  const { address, gender, ...member } = host.patient ?? {};
  const given = {
    ...member,
    'address.street': address?.street,
    'address.postalCode': address?.postalCode,
    'address.city': address?.city,
    referralCode: state.typedCode,
  };
  const value = (name: FieldName): string => typed[name] ?? given[name] ?? '';
  const fields = address ? [...FIELDS, ...ADDRESS_FIELDS] : FIELDS;
  const lacksCode = specialty?.referralRequired || problems.some(({ field }) => field === 'referralCode');
  const asksForCode = !isRepeat && !search?.referralCode && (lacksCode || typed.referralCode !== undefined);
  const propsOf = (name: FieldName): Pick<Parameters<typeof TextField>[0], 'value' | 'problem' | 'onInput'> => {
    const problem = problems.find(({ code, field }) => code === 'BAD_USER_INPUT' && field === name);
    return {
      value: value(name),
      problem: problem && message(problem).advice,
      onInput: (text) => onType({ ...typed, [name]: text }),
    };
  };

  function patient(): PatientInput {
    const own = Object.fromEntries(FIELDS.map(({ name }) => [name, value(name)])) as Record<
      (typeof FIELDS)[number]['name'],
      string
    >;
    const home = address && {
      street: value('address.street'),
      postalCode: value('address.postalCode'),
      city: value('address.city'),
    };
    return { ...own, gender, address: home };
  }

  return (
    <form
      ref={form}
      class="card details"
      noValidate
      onSubmit={(event) => {
        event.preventDefault();
        void journey.book(sent ?? patient(), asksForCode ? value('referralCode') : undefined);
      }}
    >
      <h3>{t('details')}</h3>
      <p>{t(isRepeat ? 'sendAgainText' : 'detailsText')}</p>
      {sent ? (
        <p>{t('sentDetails', { details: patientLine(sent) })}</p>
      ) : (
        <div class="pairs">
          {fields.map(({ name, ...field }) => (
            <TextField
              key={name}
              {...field}
              {...propsOf(name)}
              label={t(name)}
              readOnly={busy}
              placeholder={name === 'birthDate' ? t('birthDateForm') : undefined}
              hint={name === 'email' ? t('emailOrPhone') : undefined}
            />
          ))}
          {asksForCode && <CodeField {...propsOf('referralCode')} hint={t('codeHint')} />}
        </div>
      )}
      <p class="insured">
        <Icon name="info" /> {t('insuredOnly')}
      </p>
      {!isRepeat && <Problems fields={[...fields.map(({ name }) => name), asksForCode ? 'referralCode' : '-']} />}
      <button type="submit" class={isRepeat ? 'secondary wide' : 'primary wide'} aria-busy={busy}>
        {t(busy ? 'booking' : isRepeat ? 'sendAgain' : 'book')}
      </button>
      {/* A slow booking can take minutes, and closing the tab meanwhile would lose the stored code. */}
      {!isRepeat && state.unsettled && <CodeCard code={state.unsettled.code} />}
    </form>
  );
}
