import type { VNode } from 'preact';
import { useEffect, useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';
import type { Journey, JourneyState } from '../journey/index.js';
import { isGerman } from '../journey/messages.js';
import { BookingForm, type TypedDetails } from './booking-form.js';
import { BookingView } from './booking-view.js';
import { FinderContext, type Finder, type Host } from './context.js';
import { useDraft } from './draft.js';
import { formatFor } from './format.js';
import { SearchView } from './search-view.js';
import { wordsFor } from './texts.js';

const CHECK_UNSETTLED_MS = 5000;

export function App({ host }: { host: Host }): VNode {
  const { journey } = host;
  const state = useSnapshot(journey);
  const { step, search, found, unsettled } = state;
  const lang = isGerman(host.lang) ? 'de' : 'en';
  const format = useMemo(() => formatFor(lang), [lang]);
  const words = wordsFor(lang, host.texts);
  const form = useDraft(host, search);
  const [typed, setTyped] = useState<TypedDetails>({});
  const isInUse = useRef(false);
  const markInUse = (): void => void (isInUse.current = true);

  // Patient data is kept only from one try to the next.
  useEffect(() => setTyped({}), [found?.booking?.id, search === null]);
  useEffect(() => {
    const refresh = (): void => void (document.hidden || journey.getSnapshot().busy || journey.refresh());
    const timer = unsettled ? setInterval(refresh, CHECK_UNSETTLED_MS) : undefined;
    document.addEventListener('visibilitychange', refresh);
    return () => {
      clearInterval(timer);
      document.removeEventListener('visibilitychange', refresh);
    };
  }, [journey, unsettled]);

  const moveFocus: Finder['moveFocus'] = (target) => {
    if (!isInUse.current || !(target instanceof HTMLElement)) return;
    // An answer may come when the patient has gone on to another part of the host's page.
    if (document.activeElement !== document.body && !(target.getRootNode() as ShadowRoot).activeElement) return;
    target.focus({ preventScroll: true });
    const { top } = target.getBoundingClientRect();
    // On a phone, the form alone fills the screen.
    if (top < 0 || top > 0.7 * innerHeight) target.scrollIntoView({ block: target.tabIndex < 0 ? 'start' : 'center' });
  };

  function searchWith(code: string, hasSpecialties: boolean): void {
    form.edit({ withCode: true, code, ...(hasSpecialties && { specialty: { value: null, text: '' } }) });
    void journey.show('search');
  }

  const tab = (target: 'search' | 'booking', text: string): VNode => (
    <button
      type="button"
      aria-current={(step === 'booking') === (target === 'booking')}
      onClick={() => void journey.show(target)}
    >
      {text}
    </button>
  );
  return (
    <FinderContext.Provider value={{ ...words, host, journey, state, format, moveFocus }}>
      <div class="finder" lang={lang} onFocusIn={markInUse} onPointerDown={markInUse}>
        <nav aria-label={words.t('menu')}>
          {tab('search', words.t('find'))}
          {tab('booking', words.t('myBooking'))}
        </nav>
        {state.ready && <SearchView form={form} />}
        {(step === 'details' || step === 'unsettled') && <BookingForm typed={typed} onType={setTyped} />}
        {step === 'booking' && <BookingView onSearch={searchWith} />}
      </div>
    </FinderContext.Provider>
  );
}

function useSnapshot({ subscribe, getSnapshot }: Journey): JourneyState {
  const [, setSeen] = useState<JourneyState>();
  useLayoutEffect(() => subscribe(() => setSeen(getSnapshot())), [subscribe, getSnapshot]);
  return getSnapshot();
}
