import { render } from 'preact';
import type { TerminFinder } from '../../../element/index.js';
import { DeveloperPanel, exchanges } from './developer-panel.js';
import { followInHistory } from './history.js';

const TITLES = {
  de: { search: 'Termin finden', details: 'Termin buchen', unsettled: 'Buchung prüfen', booking: 'Meine Buchung' },
  en: { search: 'Find an appointment', details: 'Book', unsettled: 'Check the booking', booking: 'My booking' },
};
/** Stands for the portal's own handle for the patient. */
const REFERENCE = `demo-${Math.random().toString(36).slice(2, 8)}`;

const finder = document.querySelector('termin-finder') as TerminFinder;
const languageButton = document.getElementById('language') as HTMLElement;
const { journey } = finder;
const { client } = journey;
let lang: 'de' | 'en' = 'de';

function showTitle(): void {
  document.title = `${TITLES[lang][journey.getSnapshot().step]} – Terminfinder (Demo)`;
}

function setLanguage(next: typeof lang): void {
  document.documentElement.lang = lang = next;
  Object.assign(
    languageButton,
    lang === 'de' ? { lang: 'en', textContent: 'English' } : { lang: 'de', textContent: 'Deutsch' },
  );
  showTitle();
}

function fillIn(code: string): void {
  finder.setAttribute('referral-code', code);
  void journey.show('search');
  scrollTo(0, 0);
}

/** A referring practice may hand out a link with the code after the #. It leaves the address bar at once. */
function takeCodeFromLink(): void {
  const code = /^#code=([\w-]+)$/.exec(location.hash)?.[1];
  if (!code) return;
  history.replaceState(history.state, '', location.pathname + location.search);
  void journey.restored.then(() => fillIn(code));
}

// A real portal makes these calls from its back end, where the events arrive too. The open sandbox lets a page do it.
finder.watcher = {
  get: (code) => client.watch(code),
  start: (input) => client.watchReferral({ ...input, reference: REFERENCE }),
  stop: (code) => client.unwatchReferral(code),
};
finder.fetch = (url, init) => {
  exchanges.dispatchEvent(new CustomEvent<unknown>('sent', { detail: JSON.parse(init?.body as string) }));
  return fetch(url, init);
};

languageButton.addEventListener('click', () => {
  setLanguage(lang === 'de' ? 'en' : 'de');
  sessionStorage.setItem('demo-lang', lang);
});
setLanguage(sessionStorage.getItem('demo-lang') === 'en' ? 'en' : 'de');
journey.subscribe(showTitle);
addEventListener('hashchange', takeCodeFromLink);
takeCodeFromLink();
followInHistory(journey);
render(<DeveloperPanel journey={journey} onCode={fillIn} />, document.getElementById('panel') as HTMLElement);
