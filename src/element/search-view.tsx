import type { VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import { useFinder } from './context.js';
import type { DraftForm } from './draft.js';
import { Forget } from './forget.js';
import { Failure, Notice, Problems } from './notice.js';
import { Results } from './results.js';
import { SearchFields } from './search-form.js';
import { useSubmit } from './use-submit.js';

/** Hidden and not removed behind other steps, so that the way back leads to the time that was chosen. */
export function SearchView({ form: draftForm }: { form: DraftForm }): VNode {
  const { t, journey, state, moveFocus } = useFinder();
  const { search, slot, unsettled, problems } = state;
  const form = useSubmit(draftForm);
  const view = useRef<HTMLDivElement>(null);
  const outcome = useRef<HTMLDivElement>(null);
  const shown = state.step === 'search';
  const [hasBeenShown, setHasBeenShown] = useState(shown);

  useEffect(() => {
    if (!shown) return;
    setHasBeenShown(true);
    const times = [...(outcome.current?.querySelectorAll<HTMLElement>('.time') ?? [])];
    const chosen = !unsettled && problems.length === 0 && times.find(({ dataset }) => dataset.id === slot?.id);
    // The day picker and the order keep the focus, so that the next choice is one key away.
    if (outcome.current?.querySelector('.results-head :focus')) return;
    const hasOutcome = unsettled ?? problems[0] ?? (search && !form.isChanged);
    moveFocus(chosen || (hasOutcome ? outcome.current : view.current?.querySelector('h2')));
  }, [shown, search, problems[0]]);

  return (
    <div ref={view} class="page" hidden={!shown}>
      <h2 class="unseen" tabIndex={-1}>
        {t('find')}
      </h2>
      {(shown || hasBeenShown) && <SearchFields form={form} />}
      <div ref={outcome} class="outcome" tabIndex={-1}>
        {shown && unsettled && (
          <Notice tone="warning" title={t('unsettled')}>
            <p>{t('unsettledText')}</p>
            <button type="button" class="secondary" onClick={() => void journey.show('unsettled')}>
              {t('check')}
            </button>
          </Notice>
        )}
        {shown && <Problems tone="warning" />}
        {form.problems.outage && <Failure problem={form.problems.outage} onRetry={() => form.submit()} />}
        <Results form={form} />
      </div>
      {shown && search && !unsettled && <Forget />}
    </div>
  );
}
