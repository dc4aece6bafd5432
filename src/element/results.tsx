import type { VNode } from 'preact';
import { useRef, useState } from 'preact/hooks';
import type { SlotSort } from '../client/index.js';
import type { Results as Page, Search } from '../journey/index.js';
import { useFinder } from './context.js';
import { DayPicker } from './day-picker.js';
import { SelectField } from './fields.js';
import { NothingFree, SearchFailure } from './no-results.js';
import { Failure, Notice } from './notice.js';
import { OfferCard } from './offer-card.js';
import { ResultMap } from './result-map.js';
import { placeLabel } from './suggestions.js';
import { useFocusOnNew } from './use-focus-on-new.js';
import type { SearchForm } from './use-submit.js';

export function Results({ form }: { form: SearchForm }): VNode {
  const { t, state } = useFinder();
  const { search, results, searching } = state;
  if (!search) return <p class="intro">{`${t('intro')} ${t('insuredOnly')}`}</p>;
  const { draft, isChanged } = form;
  const found = !isChanged && results?.nodes.length ? results : null;
  const hasHead = Boolean(results?.nodes.length) || searching.loading || Boolean(search.day);
  return (
    <>
      <div class="results-head" hidden={!hasHead}>
        <div role="status">{found && <Summary page={found} />}</div>
        <SelectField<SlotSort>
          label={t('sort')}
          value={draft.filters.sort ?? 'EARLIEST'}
          options={[
            ['EARLIEST', t('earliest')],
            ['NEAREST', t('nearest')],
          ]}
          onChange={(sort) => form.submit({ filters: { ...draft.filters, sort } }, isChanged ? null : search.day)}
        />
        {!isChanged && <DayPicker search={search} />}
      </div>
      <Outcome form={form} search={search} />
    </>
  );
}

function Outcome({ form, search }: { form: SearchForm; search: Search }): VNode {
  const { t, state } = useFinder();
  const { results, searching } = state;
  if (!form.isChanged) {
    if (results?.nodes.length) return <Offers search={search} page={results} />;
    if (results) return <NothingFree search={search} results={results} />;
    if (searching.problem) return <SearchFailure search={search} problem={searching.problem} />;
    if (searching.loading) {
      return (
        <div class="loading" role="status">
          <p>{t('searching')}</p>
          <div class="skeleton" />
          <div class="skeleton" />
        </div>
      );
    }
  }
  return (
    <Notice tone="empty" title={t(form.isChanged ? 'searchChanged' : 'searchKept')}>
      <p>{t('searchAgainText')}</p>
      <button type="button" class="secondary" onClick={() => form.submit({}, form.isChanged ? null : search.day)}>
        {t('searchAgain')}
      </button>
    </Notice>
  );
}

function Summary({ page: { nodes, radiusKm, center, pageInfo } }: { page: Page }): VNode {
  const { t } = useFinder();
  const count = nodes.length;
  return (
    <>
      <h3>{t(count === 1 ? 'resultsOne' : pageInfo.hasNextPage ? 'resultsMore' : 'resultsMany', { count })}</h3>
      {center && <p>{t(radiusKm ? 'within' : 'around', { km: radiusKm ?? '', place: placeLabel(center) })}</p>}
    </>
  );
}

function Offers({ search, page }: { search: Search; page: Page }): VNode {
  const { t, format, journey, state } = useFinder();
  const { specialty, searching } = state;
  const { nodes, center, pageInfo } = page;
  const [pointedAt, setPointedAt] = useState<number | null>(null);
  const list = useRef<HTMLOListElement>(null);
  const loadMore = useFocusOnNew(list, 'h4', searching, journey.loadMore);
  const isVideo = search.kind === 'VIDEO';
  const hasMap = center && !isVideo;
  return (
    <section aria-label={t('results')}>
      {specialty?.referralRequired && !search.referralCode && (
        <Notice tone="info" title={t('needsReferral', { specialty: format.name(specialty.coding) })}>
          <p>{t('needsReferralText')}</p>
        </Notice>
      )}
      {isVideo && (
        <Notice tone="video" title={t('videoTitle')}>
          <p>{t('videoWhy')}</p>
        </Notice>
      )}
      {page.truncated && (
        <Notice tone="info" title={t('truncated')}>
          <p>{t('truncatedText')}</p>
        </Notice>
      )}
      <div class={hasMap ? 'results with-map' : 'results'}>
        <div>
          <ol ref={list} class="practices">
            {nodes.map((offer, index) => (
              <OfferCard
                key={offer.practice.id}
                number={index + 1}
                offer={offer}
                isVideo={isVideo}
                onPoint={(on) => setPointedAt(on ? index : null)}
              />
            ))}
          </ol>
          {searching.problem && <Failure problem={searching.problem} />}
          {pageInfo.hasNextPage && (
            <button type="button" class="secondary wide" aria-busy={searching.loading} onClick={loadMore}>
              {t(searching.loading ? 'loading' : 'morePractices')}
            </button>
          )}
        </div>
        {hasMap && <ResultMap center={center} offers={nodes} marked={pointedAt} />}
      </div>
    </section>
  );
}
