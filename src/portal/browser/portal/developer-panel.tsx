import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { Referral } from '../../../client/index.js';
import type { Journey } from '../../../journey/index.js';
import { berlinTime, SandboxControls, Say } from './sandbox-controls.js';

const REFRESH_MS = 2000;
const SEARCHES = /^query (Offers|Slots|Days)\(/m;
/** These serve a field of a form, and not the view. */
const LOOK_UPS = /^query (Places|PlaceAt|Specialties|Languages|AccessibilityFeatures|Watch|Now)\b/m;

/** Tells the panel what was sent. */
export const exchanges = new EventTarget();

interface Exchange {
  query: string;
  variables: object;
}

interface SandboxEvent {
  type: string;
  timestamp: string;
  data: object;
}

interface DeveloperPanelProps {
  journey: Journey;
  onCode: (code: string) => void;
}

export function DeveloperPanel({ journey, onCode }: DeveloperPanelProps): VNode {
  const [{ step, found }, setState] = useState(journey.getSnapshot);
  useEffect(() => journey.subscribe(() => setState(journey.getSnapshot())), [journey]);
  const [open, setOpen] = useState(false);
  const [sent, setSent] = useState<{ search?: Exchange; latest?: Exchange }>({});
  const exchange = step === 'search' ? sent.search : sent.latest;
  const fixtures = useSandboxList<Referral>('referrals', open);
  const events = useSandboxList<SandboxEvent>('events', open);

  useEffect(() => {
    const listener = (event: Event): void => {
      const latest = (event as CustomEvent<Exchange>).detail;
      if (LOOK_UPS.test(latest.query)) return;
      setSent(({ search }) => ({ latest, search: SEARCHES.test(latest.query) ? latest : search }));
    };
    exchanges.addEventListener('sent', listener);
    return () => exchanges.removeEventListener('sent', listener);
  }, []);

  return (
    <details class="developers" onToggle={(event) => setOpen(event.currentTarget.open)}>
      <summary>
        <Say
          words={[
            'Für Entwickler: Fehler, Uhr, Testcodes und Ereignisse',
            'For developers: faults, clock, test codes and events',
          ]}
        />
      </summary>
      <div class="columns">
        <div>
          <SandboxControls journey={journey} bookedCode={found?.booking ? found.code : undefined} />
          <h2>
            <Say words={['Testcodes der Sandbox', 'Test codes of the sandbox']} />
          </h2>
          {!fixtures && (
            <p>
              <Say words={['Die Codes ließen sich nicht laden.', 'The codes could not be loaded.']} />
            </p>
          )}
          <ul>
            {fixtures?.map(({ code, status, urgency, hasSpecialties }) => (
              <li key={code}>
                <button
                  type="button"
                  class="link"
                  onClick={() => (status === 'BOOKED' ? void journey.lookUp(code) : onCode(code))}
                >
                  <code>{code}</code>
                </button>
                {status}, {urgency}
                {!hasSpecialties && <Say words={[', ohne Fachgebiet', ', without a specialty']} />}
              </li>
            ))}
          </ul>
        </div>
        <section>
          <h2>
            <Say words={['Die Abfrage hinter dieser Ansicht', 'The query behind this view']} />
          </h2>
          {exchange ? (
            <pre>{textOf(exchange)}</pre>
          ) : (
            <p>
              <Say words={['Sie erscheint hier, sobald Sie suchen.', 'It appears here once you search.']} />
            </p>
          )}
          <a href="/graphql">
            <Say words={['GraphQL-Editor öffnen', 'Open the GraphQL editor']} />
          </a>
          <Events events={events} />
        </section>
      </div>
    </details>
  );
}

function Events({ events }: { events: SandboxEvent[] | null }): VNode {
  return (
    <section class="events">
      <h2>
        <Say words={['Ereignisse an das Portal', 'Events for the portal']} />
      </h2>
      {!events && (
        <p>
          <Say words={['Die Ereignisse ließen sich nicht laden.', 'The events could not be loaded.']} />
        </p>
      )}
      {events?.length === 0 && (
        <p>
          <Say
            words={[
              'Noch keine. Buchen Sie, willigen Sie ein und sagen Sie dann ab.',
              'None yet. Book, consent, and then cancel.',
            ]}
          />
        </p>
      )}
      {events?.map(({ type, timestamp, data }) => (
        <details key={JSON.stringify([type, timestamp, data])}>
          <summary>
            <code>{type}</code> {berlinTime(timestamp)}
          </summary>
          <pre>{JSON.stringify(data, null, 2)}</pre>
        </details>
      ))}
    </section>
  );
}

/** The operation first, then its variables and its fragments, each on few lines. */
function textOf({ query, variables }: Exchange): string {
  const parts = query.split('\n\n');
  const fragments = parts.filter((part) => part.startsWith('fragment'));
  const operation = parts.find((part) => !fragments.includes(part));
  const short = fragments.map((fragment) => fragment.replace(/\s+/g, ' ')).join('\n');
  return [operation, JSON.stringify(variables, null, 2), short].join('\n\n');
}

/** Follows `GET /sandbox/<name>` while the panel is open. Null while that fails. */
function useSandboxList<T>(name: string, open: boolean): T[] | null {
  const [list, setList] = useState<T[] | null>([]);
  useEffect(() => {
    if (!open) return;
    const load = (): void =>
      void fetch(`/sandbox/${name}`)
        .then((response) => response.json() as Promise<Record<string, T[]>>)
        .then((answer) => setList(answer[name] ?? null))
        .catch(() => setList(null));
    load();
    const timer = setInterval(load, REFRESH_MS);
    return () => clearInterval(timer);
  }, [name, open]);
  return list;
}
