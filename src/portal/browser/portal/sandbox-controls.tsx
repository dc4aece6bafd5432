import type { ComponentChildren, VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Journey } from '../../../journey/index.js';

type Words = [de: string, en: string];

const FAULTS: [Words, object][] = [
  [['Suche fällt aus', 'Search fails'], { operation: 'slots', kind: 'error' }],
  [['Jemand ist schneller', 'Someone is quicker'], { operation: 'bookSlot', kind: 'slot-taken' }],
  [['Buchung dauert 20 s', 'Booking takes 20 s'], { operation: 'bookSlot', kind: 'delay', delayMs: 20_000 }],
  // A browser repeats a dropped request by itself.
  [['Buchung ohne Antwort', 'Booking goes unanswered'], { operation: 'bookSlot', kind: 'drop', count: 10 }],
  [['Absage fällt aus', 'Cancellation fails'], { operation: 'cancelBooking', kind: 'error' }],
];
const CLOCK_STEPS: [Words, number][] = [
  [['+1 Stunde', '+1 hour'], 3600],
  [['+1 Tag', '+1 day'], 86_400],
  [['+1 Woche', '+1 week'], 604_800],
];

/** The page's style sheet hides the other language. */
export function Say({ words: [de, en] }: { words: Words }): VNode {
  return (
    <>
      <span lang="de">{de}</span>
      <span lang="en">{en}</span>
    </>
  );
}

export function berlinTime(instant: string): string {
  return new Date(instant).toLocaleString('sv-SE', {
    timeZone: 'Europe/Berlin',
    dateStyle: 'short',
    timeStyle: 'short',
  });
}

export function SandboxControls({ journey, bookedCode }: { journey: Journey; bookedCode?: string }): VNode {
  const [outcome, setOutcome] = useState<ComponentChildren>();

  async function post(path: string, body: object, words: Words): Promise<void> {
    const response = await fetch(`/sandbox/${path}`, { method: 'POST', body: JSON.stringify(body) });
    const { now, error } = (await response.json()) as { now?: string; error?: { message: string } };
    await (path === 'reset' ? journey.forget() : journey.refresh());
    setOutcome(
      error?.message ?? (
        <>
          <Say words={words} /> ✓ {now && berlinTime(now)}
        </>
      ),
    );
  }
  const button = (words: Words, path: string, body: object, disabled = false): VNode => (
    <button
      key={words[1]}
      type="button"
      disabled={disabled}
      onClick={() => void post(path, body, words).catch((error: unknown) => setOutcome(String(error)))}
    >
      <Say words={words} />
    </button>
  );

  return (
    <section class="controls">
      <h2>
        <Say words={['Der nächste Aufruf geht schief', 'Make the next call go wrong']} />
      </h2>
      <div>{FAULTS.map(([words, fault]) => button(words, 'faults', fault))}</div>
      <h2>
        <Say words={['Uhr und Praxis', 'Clock and practice']} />
      </h2>
      <div>
        {CLOCK_STEPS.map(([words, advanceSeconds]) => button(words, 'clock', { advanceSeconds }))}
        {button(['Praxis sagt ab', 'Practice cancels'], 'practice-cancel', { referralCode: bookedCode }, !bookedCode)}
        {button(['Sandbox zurücksetzen', 'Reset the sandbox'], 'reset', {})}
      </div>
      <p role="status">{outcome}</p>
    </section>
  );
}
