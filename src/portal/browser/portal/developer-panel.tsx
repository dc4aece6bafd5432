import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { exchanges, type Exchange } from './api.js';

interface Fixture {
  code: string;
  status: string;
  urgency: string;
  hasSpecialties: boolean;
}

interface DeveloperPanelProps {
  searching: boolean;
  onCode: (code: string, status: string) => void;
}

export function DeveloperPanel({ searching, onCode }: DeveloperPanelProps): VNode {
  const [open, setOpen] = useState(false);
  const [sent, setSent] = useState<{ search?: Exchange; latest?: Exchange }>({});
  const exchange = searching ? sent.search : sent.latest;
  const [fixtures, setFixtures] = useState<Fixture[] | null>([]);

  useEffect(() => {
    const listener = (event: Event): void => {
      const latest = (event as CustomEvent<Exchange>).detail;
      setSent(({ search }) => ({ latest, search: latest.purpose === 'search' ? latest : search }));
    };
    exchanges.addEventListener('sent', listener);
    return () => exchanges.removeEventListener('sent', listener);
  }, []);

  useEffect(() => {
    if (!open) return;
    fetch('/sandbox/referrals')
      .then((response) => response.json() as Promise<{ referrals?: Fixture[] }>)
      .then(({ referrals }) => setFixtures(referrals ?? null))
      .catch(() => setFixtures(null));
  }, [open, sent]);

  return (
    <details class="developers" onToggle={(event) => setOpen(event.currentTarget.open)}>
      <summary>Für Entwickler: Abfrage und Testcodes</summary>
      <div class="columns">
        <section>
          <h2>Testcodes der Sandbox</h2>
          {!fixtures && <p>Die Codes ließen sich nicht laden.</p>}
          <ul>
            {fixtures?.map(({ code, status, urgency, hasSpecialties }) => (
              <li key={code}>
                <button type="button" class="link" onClick={() => onCode(code, status)}>
                  <code>{code}</code>
                </button>
                {status}, {urgency}
                {!hasSpecialties && ', ohne Fachgebiet'}
              </li>
            ))}
          </ul>
        </section>
        <section>
          <h2>Die Abfrage hinter dieser Ansicht</h2>
          {exchange ? (
            <pre>{`${exchange.query}\n\n${JSON.stringify(exchange.variables, null, 2)}`}</pre>
          ) : (
            <p>Sie erscheint hier, sobald Sie suchen.</p>
          )}
          <a href="/graphql">GraphQL-Editor öffnen</a>
        </section>
      </div>
    </details>
  );
}
