import type { VNode } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import type { AppointmentKind } from '../client/index.js';
import { Combobox } from './combobox.js';
import { useFinder } from './context.js';
import { DEFAULT_RADIUS_KM, RADII_KM } from './draft.js';
import { CodeField, Segments, SelectField } from './fields.js';
import { FilterFields } from './filter-fields.js';
import { Icon } from './icon.js';
import { NearMe } from './near-me.js';
import { asksForDentist, placeChoices, placeLabel, specialtyChoices } from './suggestions.js';
import type { SearchForm } from './use-submit.js';

export function SearchFields({ form }: { form: SearchForm }): VNode {
  const finder = useFinder();
  const { t, message, format, journey, moveFocus } = finder;
  const { draft, edit, problems } = form;
  const { kind, withCode, specialty, radiusKm } = draft;
  const element = useRef<HTMLFormElement>(null);
  useEffect(() => {
    const isRefused = problems.place ?? problems.specialty ?? problems.code;
    if (isRefused) moveFocus(element.current?.querySelector('[aria-invalid="true"]'));
  }, [problems]);

  const specialtyProblem = !specialty.value && asksForDentist(specialty.text) ? 'noDentists' : problems.specialty;
  const radii = [...new Set([...RADII_KM[kind], radiusKm, DEFAULT_RADIUS_KM[kind]])];
  return (
    <form
      ref={element}
      class="card search"
      role="search"
      aria-label={t('find')}
      noValidate
      onSubmit={(event) => {
        event.preventDefault();
        form.submit();
      }}
    >
      <div class="groups">
        <Segments<AppointmentKind>
          label={t('kind')}
          value={kind}
          options={[
            ['PRESENCE', t('inPerson'), 'pin'],
            ['VIDEO', t('byVideo'), 'video'],
          ]}
          onChange={(chosen) => edit({ kind: chosen, radiusKm: DEFAULT_RADIUS_KM[chosen] })}
        />
        <label class="switch">
          <input type="checkbox" checked={withCode} onChange={() => edit({ withCode: !withCode })} />
          {t('haveCode')}
        </label>
      </div>
      <div class="row main">
        {withCode && (
          <CodeField
            value={draft.code}
            problem={problems.code && message(problems.code).advice}
            onInput={(code) => edit({ code })}
          />
        )}
        <Combobox
          label={t(withCode ? 'specialtyOptional' : 'specialty')}
          placeholder={t('specialtyExample')}
          typed={specialty}
          problem={specialtyProblem && t(specialtyProblem)}
          onChange={(typed) => edit({ specialty: typed })}
          suggest={(text) => specialtyChoices(finder, text)}
          labelOf={async (value) =>
            (await journey.client.specialties(value)).map(({ coding }) => format.name(coding))[0]
          }
        />
        <Combobox
          label={t('place')}
          placeholder={t('placeExample')}
          typed={draft.place}
          problem={problems.place && t(problems.place)}
          onChange={(place) => edit({ place })}
          suggest={(text) => placeChoices(journey.client, text)}
          labelOf={async (value) => {
            const place = (await journey.client.places(value)).find(({ postalCode }) => postalCode === value);
            return place && placeLabel(place);
          }}
        >
          <NearMe form={form} />
        </Combobox>
        <SelectField
          label={t('radius')}
          value={String(radiusKm ?? '')}
          options={radii.map((km) => [String(km ?? ''), km ? `${km} km` : t('radiusAutomatic')])}
          onChange={(km) => edit({ radiusKm: Number(km) || null })}
        />
        <button type="submit" class="primary">
          <Icon name="search" /> {t('search')}
        </button>
      </div>
      <FilterFields filters={draft.filters} onChange={(filters) => edit({ filters })} />
    </form>
  );
}
