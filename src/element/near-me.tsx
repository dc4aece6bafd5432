import type { VNode } from 'preact';
import { useRef, useState } from 'preact/hooks';
import type { Client, Place } from '../client/index.js';
import { useFinder } from './context.js';
import { Icon } from './icon.js';
import { placeLabel } from './suggestions.js';
import type { SearchForm } from './use-submit.js';

/** About 100 m: enough to find the postal code. */
const rounded = (degrees: number): number => Number(degrees.toFixed(3));

async function placeHere(client: Client): Promise<Place | null> {
  const { coords } = await new Promise<GeolocationPosition>((resolve, reject) =>
    navigator.geolocation.getCurrentPosition(resolve, reject, { timeout: 15_000, maximumAge: 300_000 }),
  );
  return client.placeAt({ latitude: rounded(coords.latitude), longitude: rounded(coords.longitude) });
}

/** Fills in the place, and leaves the search to the patient. */
export function NearMe({ form }: { form: SearchForm }): VNode {
  const { t, journey } = useFinder();
  const [busy, setBusy] = useState(false);
  const latest = useRef(form);
  latest.current = form;

  async function locate(): Promise<void> {
    setBusy(true);
    const place = await placeHere(journey.client).catch(() => undefined);
    setBusy(false);
    const { draft, edit, setProblems } = latest.current;
    // The patient has not waited.
    if (JSON.stringify(draft.place) !== JSON.stringify(form.draft.place)) return;
    if (place) edit({ place: { value: place.postalCode, text: placeLabel(place) } });
    else setProblems({ place: place === null ? 'positionAbroad' : 'positionUnknown' });
  }
  return (
    <button
      type="button"
      class="near-me"
      title={t('nearMe')}
      aria-label={t('nearMe')}
      aria-busy={busy}
      onClick={() => void locate()}
    >
      <Icon name="locate" />
    </button>
  );
}
