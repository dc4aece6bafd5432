import type { VNode } from 'preact';
import type { Problem, Results, Search } from '../journey/index.js';
import { SlotAlertConsent } from './consent.js';
import { useFinder, type Finder } from './context.js';
import { DEFAULT_RADIUS_KM, RADII_KM } from './draft.js';
import { Failure, Notice } from './notice.js';

/** A button that searches again with these changes. */
type Option = [text: string, changes: Partial<Search>];

const ANY_TIME = { from: null, until: null, day: null, weekdays: null, notBefore: null, notAfter: null };

/** An empty list is always complete; the gateway reports any other as SEARCH_INCOMPLETE. */
export function NothingFree({ search, results }: { search: Search; results: Results }): VNode {
  const { t, format } = useFinder();
  const { lastDay, radiusKm, urgency } = results;
  const acute = urgency === 'ACUTE' && <p>{t('nothingAcute')}</p>;
  if (lastDay && (search.day ?? search.from ?? '') > lastDay) {
    return (
      <Notice tone="empty" title={t('lastDay', { day: format.date(lastDay) })}>
        <p>{t('lastDayText')}</p>
        {acute}
        <Options search={search} options={[[t('anyTime'), ANY_TIME]]} />
      </Notice>
    );
  }
  const wider = RADII_KM[search.kind].find((km) => km > (radiusKm ?? search.radiusKm ?? Infinity));
  const options: Option[] = wider ? [[t('widen', { km: wider }), { radiusKm: wider }]] : [];
  options.push(...withoutFilters(search, t));
  if (search.kind === 'PRESENCE') options.push([t('showVideo'), { kind: 'VIDEO', radiusKm: null }]);
  return (
    <>
      <Notice tone="empty" title={t('nothingFree')}>
        {acute || <p>{t('nothingFreeText')}</p>}
        <Options search={search} options={options} />
      </Notice>
      {!acute && <SlotAlertConsent search={search} />}
    </>
  );
}

export function SearchFailure({ search, problem }: { search: Search; problem: Problem }): VNode {
  const { t, journey, state } = useFinder();
  if (problem.code === 'SEARCH_INCOMPLETE') {
    const searched = search.radiusKm ?? DEFAULT_RADIUS_KM[search.kind] ?? 100;
    const smaller = RADII_KM[search.kind].findLast((km) => km < searched);
    const options: Option[] = smaller ? [[t('narrow', { km: smaller }), { radiusKm: smaller }]] : [];
    return (
      <Failure problem={problem} tone="warning">
        <Options search={search} options={[...options, ...withoutFilters(search, t)]} />
      </Failure>
    );
  }
  const needsNoCode = problem.code === 'REFERRAL_EXPIRED' && search.referralCode && !state.specialty?.referralRequired;
  return (
    <Failure problem={problem} onRetry={() => journey.search()}>
      {needsNoCode && <Options search={search} options={[[t('searchWithoutCode'), { referralCode: null }]]} />}
    </Failure>
  );
}

/** A patient who can come at any time still needs the ramp, so each kind of filter goes on its own. */
function withoutFilters(search: Search, t: Finder['t']): Option[] {
  const options: Option[] = [
    [t('anyTime'), ANY_TIME],
    [t('anyLanguage'), { languages: null }],
    [t('anyAccess'), { accessibility: null }],
  ];
  const isSet = (name: string): boolean => String(search[name as keyof Search] ?? '') !== '';
  return options.filter(([, changes]) => Object.keys(changes).some(isSet));
}

function Options({ search, options }: { search: Search; options: Option[] }): VNode {
  const { journey } = useFinder();
  return (
    <div class="actions">
      {options.map(([text, changes]) => (
        <button
          key={text}
          type="button"
          class="secondary"
          onClick={() => void journey.search({ ...search, ...changes })}
        >
          {text}
        </button>
      ))}
    </div>
  );
}
