import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { SelectField } from './fields.js';
import { groupBy } from './format.js';
import { Failure, Notice } from './notice.js';
import { PracticeCard, type OnChoose } from './practice-card.js';
import { ResultMap } from './result-map.js';
import { RADII_KM } from './search-form.js';
import type { Filters, Wish } from './types.js';
import type { Search } from './use-search.js';

export function Results({ search, onChoose }: { search: Search; onChoose: OnChoose }): VNode {
  const [pointedAt, setPointedAt] = useState<number | null>(null);
  const { wish, page, loading, error } = search;
  if (!page || !wish) {
    if (error) return <Failure error={error} onRetry={wish ? () => search.start(wish) : undefined} />;
    return loading ? <Loading /> : <Steps />;
  }
  if (page.nodes.length === 0) return <NothingFree wish={wish} radiusKm={page.radiusKm} onChange={search.start} />;

  const practices = groupBy(page.nodes, ({ practice }) => practice.id);
  const { center, pageInfo } = page;
  return (
    <section aria-labelledby="results-title">
      <div class="results-head">
        <div role="status">
          <h2 id="results-title">
            {page.nodes.length === 1 ? 'Ein freier Termin' : `${page.nodes.length} freie Termine`} in{' '}
            {practices.length === 1 ? 'einer Praxis' : `${practices.length} Praxen`}
          </h2>
          <p>
            Bis {page.radiusKm} km um {center?.postalCode} {center?.name}
            {pageInfo.hasNextPage && '. Weitere können Sie am Ende der Liste laden.'}
          </p>
        </div>
        <SelectField<Filters['sort']>
          label="Sortierung"
          value={wish.filters.sort}
          options={[
            ['EARLIEST', 'Frühester Termin'],
            ['NEAREST', 'Kürzester Weg'],
          ]}
          onChange={(sort) => search.start({ ...wish, filters: { ...wish.filters, sort } })}
        />
      </div>
      <div class="results">
        <div>
          <ol class="practices">
            {practices.map((slots, index) => (
              <PracticeCard
                key={slots[0].practice.id}
                number={index + 1}
                slots={slots}
                onChoose={onChoose}
                onPoint={(on) => setPointedAt(on ? index : null)}
              />
            ))}
          </ol>
          {error && <Failure error={error} onRetry={search.loadMore} />}
          {pageInfo.hasNextPage && !error && (
            <button type="button" class="secondary wide" aria-busy={loading} onClick={search.loadMore}>
              {loading ? 'Wird geladen …' : `Weitere Termine laden (bisher ${page.nodes.length})`}
            </button>
          )}
        </div>
        {center && (
          <ResultMap
            center={{ ...center.position, name: center.name }}
            practices={practices.map(([slot]) => slot.practice.position)}
            marked={pointedAt}
          />
        )}
      </div>
    </section>
  );
}

function Loading(): VNode {
  return (
    <div class="loading" role="status">
      <p>Wir suchen freie Termine. Bitte warten Sie einen Moment …</p>
      <div class="skeleton" />
      <div class="skeleton" />
    </div>
  );
}

function NothingFree({
  wish,
  radiusKm,
  onChange,
}: {
  wish: Wish;
  radiusKm: number | null;
  onChange: (wish: Wish) => void;
}): VNode {
  const wider = RADII_KM[wish.kind].find((km) => km !== null && km > (radiusKm ?? 0));
  const { sort, ...narrowing } = wish.filters;
  const offers: [string, Partial<Wish>][] = [];
  if (wider) offers.push([`Bis ${wider} km suchen`, { radiusKm: wider }]);
  if (Object.values(narrowing).some((value) => value?.length)) offers.push(['Filter entfernen', { filters: { sort } }]);
  if (wish.kind === 'PRESENCE') offers.push(['Videosprechstunden zeigen', { kind: 'VIDEO', radiusKm: null }]);
  return (
    <Notice tone="empty" title="Hier ist gerade kein Termin frei">
      <p>Ändern Sie die Suche oder schauen Sie später wieder vorbei: Praxen melden laufend neue Termine.</p>
      <div class="actions">
        {offers.map(([text, changes]) => (
          <button key={text} type="button" class="secondary" onClick={() => onChange({ ...wish, ...changes })}>
            {text}
          </button>
        ))}
      </div>
    </Notice>
  );
}

function Steps(): VNode {
  const steps = [
    ['Suchen', 'Zu Hausarzt, Kinderarzt, Augenarzt und Frauenarzt geht es ohne Überweisung.'],
    ['Buchen', 'Uhrzeit wählen, Namen angeben, fertig. Ein Konto brauchen Sie nicht.'],
    ['Merken', 'Mit Ihrem Vermittlungscode finden Sie den Termin wieder oder sagen ihn ab.'],
  ];
  return (
    <ol class="steps">
      {steps.map(([title, text], index) => (
        <li key={title}>
          <span class="number" aria-hidden="true">
            {index + 1}
          </span>
          <h2>{title}</h2>
          <p>{text}</p>
        </li>
      ))}
    </ol>
  );
}
