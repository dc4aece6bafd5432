import type { Journey, Step } from '../../../journey/index.js';

/** The results get an entry of their own, so that Back leads from them to the form and not off the page. */
type Entry = Step | 'results';

const isBookingForm = (entry: unknown): boolean => entry === 'details' || entry === 'unsettled';

/** Makes Back and Forward follow the journey. The history holds only a step's name, so no code reaches it. */
export function followInHistory(journey: Journey): void {
  function current(): Entry {
    const { step, search } = journey.getSnapshot();
    return step === 'search' && search ? 'results' : step;
  }
  let shown: Entry | undefined;
  let isTravelling = false;

  journey.subscribe(() => {
    const entry = current();
    if (!journey.getSnapshot().ready || entry === shown) return;
    // A form that has been sent is no place to come back to.
    const replaces = shown === undefined || (isBookingForm(shown) && entry !== 'results');
    shown = entry;
    if (!isTravelling) history[replaces ? 'replaceState' : 'pushState'](entry, '');
  });

  addEventListener('popstate', (event) => {
    const entry = (event.state ?? 'search') as Entry;
    // `show` changes the step at once, and only then asks the gateway.
    isTravelling = true;
    void journey.show(entry === 'results' ? 'search' : entry);
    isTravelling = false;
  });
}
