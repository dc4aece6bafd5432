import type { VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import { BookingForm } from './booking-form.js';
import { Confirmation } from './confirmation.js';
import { DeveloperPanel } from './developer-panel.js';
import { MyBooking } from './my-booking.js';
import { Notice } from './notice.js';
import { Results } from './results.js';
import { SearchForm } from './search-form.js';
import type { Booking, Patient, Slot, Wish } from './types.js';
import { useSearch, type Search } from './use-search.js';

type View =
  | { name: 'search'; takenFrom?: Wish }
  | { name: 'book'; slot: Slot; wish: Wish }
  | { name: 'confirmed'; booking: Booking; code: string }
  | { name: 'mine'; code: string };

const NOBODY: Patient = { givenName: '', familyName: '', birthDate: '', email: '', phone: '', insuranceNumber: '' };

/** The browser's history holds only a number for each view, so no code reaches a URL or the disk. */
function useViews(): [View, (view: View, replace?: boolean) => void] {
  const views = useRef<View[]>([{ name: 'search' }]);
  const [index, setIndex] = useState(0);
  useEffect(() => addEventListener('popstate', ({ state }) => setIndex(Number(state))), []);
  const go = (view: View, replace = false): void => {
    const next = views.current.push(view) - 1;
    history[replace ? 'replaceState' : 'pushState'](next, '');
    setIndex(next);
  };
  return [views.current[index] ?? { name: 'search' }, go];
}

export function App(props: { handedCode: string }): VNode {
  const [view, go] = useViews();
  const search = useSearch();
  const [patient, setPatient] = useState(NOBODY);
  const [handedCode, setHandedCode] = useState(props.handedCode ? { code: props.handedCode } : null);

  function searchWith(code: string): void {
    setHandedCode({ code });
    search.clear();
    go({ name: 'search' });
    scrollTo(0, 0);
  }

  return (
    <>
      <header>
        <p class="demo">
          <strong>Demo</strong> Alle Praxen und Termine sind erfunden. Dies ist kein Angebot der 116117.
        </p>
        <div class="bar">
          <span class="brand">
            <img src="/assets/icon.svg" alt="" width={36} height={36} /> Terminfinder
          </span>
          <nav aria-label="Hauptmenü">
            <button type="button" aria-current={view.name !== 'mine' && 'page'} onClick={() => go({ name: 'search' })}>
              Termin finden
            </button>
            <button
              type="button"
              aria-current={view.name === 'mine' && 'page'}
              onClick={() => go({ name: 'mine', code: '' })}
            >
              Meine Buchung
            </button>
          </nav>
        </div>
      </header>
      <main>
        <SearchView
          view={view}
          search={search}
          handedCode={handedCode}
          onChoose={(slot, wish) => go({ name: 'book', slot, wish })}
        />
        {view.name === 'book' && (
          <BookingForm
            {...view}
            patient={patient}
            onPatient={setPatient}
            onBooked={(booking, code) => {
              search.clear();
              setPatient(NOBODY);
              go({ name: 'confirmed', booking, code }, true);
            }}
            onTaken={() => {
              search.start(view.wish);
              go({ name: 'search', takenFrom: view.wish }, true);
            }}
          />
        )}
        {view.name === 'confirmed' && (
          <Confirmation {...view} onManage={() => go({ name: 'mine', code: view.code }, true)} />
        )}
        {view.name === 'mine' && <MyBooking key={view.code} initialCode={view.code} onSearch={searchWith} />}
      </main>
      <footer>
        <DeveloperPanel
          onCode={(code, status) => (status === 'BOOKED' ? go({ name: 'mine', code }) : searchWith(code))}
        />
        <p>
          Ein Beispiel für ein Portal auf termin-gateway. Ortsdaten: © OpenStreetMap-Mitwirkende (ODbL), GeoNames und
          Deutsche Bahn (CC BY 4.0).
        </p>
      </footer>
    </>
  );
}

interface SearchViewProps {
  view: View;
  search: Search;
  handedCode: { code: string } | null;
  onChoose: (slot: Slot, wish: Wish) => void;
}

/** Hidden and not removed behind other views, so that the visitor's search is still there on the way back. */
function SearchView({ view, search, handedCode, onChoose }: SearchViewProps): VNode {
  const { wish } = search;
  const outcome = useRef<HTMLDivElement>(null);
  const shown = view.name === 'search';
  useEffect(() => {
    if (!shown || !wish) return;
    outcome.current?.focus({ preventScroll: true });
    // On a phone the form fills the screen.
    if ((outcome.current?.getBoundingClientRect().top ?? 0) > 0.7 * innerHeight) outcome.current?.scrollIntoView();
  }, [shown, wish]);
  return (
    <div hidden={!shown}>
      <div class="hero">
        <h1>Ihr nächster Arzttermin</h1>
        <p>Freie Termine in Ihrer Nähe oder per Video finden und gleich buchen.</p>
      </div>
      <div class="page">
        <SearchForm search={search} handedCode={handedCode} />
        <div ref={outcome} class="outcome" tabIndex={-1}>
          {shown && view.takenFrom === wish && (
            <Notice tone="warning" title="Dieser Termin wurde gerade vergeben">
              <p>Jemand war schneller. Bitte wählen Sie eine andere Uhrzeit; Ihre Angaben haben wir behalten.</p>
            </Notice>
          )}
          <Results search={search} onChoose={(slot) => wish && onChoose(slot, wish)} />
        </div>
      </div>
    </div>
  );
}
