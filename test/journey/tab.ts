import { createJourney, type JourneyOptions } from '../../src/journey/index.js';

export const PATIENT = { givenName: 'Testperson', familyName: 'Eins', birthDate: '29.02.1980', email: 'a@example.org' };
export const SEARCH = { kind: 'PRESENCE', postalCode: '10115', specialty: '010' } as const;

export const SCENARIO = {
  now: '2030-01-07T07:00',
  practices: [
    {
      slots: [
        { start: '2030-01-07T09:00', count: 4, days: 10 },
        { start: '2030-01-07T15:00', count: 4, days: 3, kind: 'VIDEO' },
        { start: '2030-02-20T09:00' },
      ],
    },
  ],
} as const;

/** `lose` does the request and loses its answer, `block` never sends it, and `hold` sends it only on `release()`. */
export type Mishap = 'lose' | 'block' | 'hold';

/** A browser tab with a journey, on a network that can fail. Tabs that get the same `items` share a storage. */
export function openTab(url: string, items = new Map<string, string>(), options: Partial<JourneyOptions> = {}) {
  const mishaps = new Map<string, Mishap>();
  const held: (() => Promise<unknown>)[] = [];
  const sent: { operation: string; variables }[] = [];
  const events: string[] = [];
  const hooks: Record<string, (request, answer?) => void> = { onSend() {}, onAnswer() {} };
  let page = { closed: false };

  function load() {
    const mine = page;
    const forever = () => new Promise<never>(() => {});
    // With a time to come back, the client gives up at once and not after its four seconds of repeats.
    const noAnswer = () => new Response('', { status: 502, headers: { 'retry-after': '60' } });
    return createJourney({
      url,
      maxWaitSeconds: 0,
      storage: {
        getItem: async (key) => items.get(key),
        setItem: (key, value) => mine.closed || items.set(key, value),
        removeItem: (key) => mine.closed || items.delete(key),
      },
      onBooked: ({ referralCode }) => events.push(`booked ${referralCode}`),
      onCancelled: ({ referralCode }) => events.push(`cancelled ${referralCode}`),
      async fetch(to, init) {
        if (mine.closed) return forever();
        const { query, variables } = JSON.parse(init.body as string);
        const request = { operation: /(?:query|mutation) (\w+)/.exec(query)[1], variables, to };
        const mishap = mishaps.get(request.operation);
        const send = () => fetch(to, { ...init, signal: null }).then((response) => response.text());
        sent.push(request);
        hooks.onSend(request);
        if (mishap === 'hold') held.push(() => send().catch(() => ''));
        if (mishap === 'lose') await send().catch(() => '');
        if (mishap) return mine.closed ? forever() : noAnswer();
        const response = await fetch(to, init);
        const text = await response.text();
        if (mine.closed) return forever();
        if (text.startsWith('{')) hooks.onAnswer(request, JSON.parse(text));
        return new Response(text, response);
      },
      ...options,
    });
  }

  const tab = {
    journey: load(),
    items,
    mishaps,
    sent,
    events,
    hooks,
    get state() {
      return tab.journey.getSnapshot();
    },
    get problems() {
      return tab.state.problems.map(({ code }) => code);
    },
    count: (operation: string) => sent.filter((request) => request.operation === operation).length,
    release: () => Promise.all(held.splice(0).map((send) => send())),
    async reload() {
      page.closed = true;
      page = { closed: false };
      tab.journey = load();
      await tab.journey.restored;
    },
    /** Chooses one of the listed slots, counted from the first. */
    choose(index = 0) {
      const slots = tab.state.results?.nodes.flatMap((offer) => offer.slots) ?? [];
      return tab.journey.choose(slots[index % slots.length]?.id ?? '');
    },
    async book(search: object = {}, index = 0) {
      await tab.journey.search({ ...SEARCH, ...search });
      await tab.choose(index);
      await tab.journey.book(PATIENT);
    },
  };
  return tab;
}

export type Tab = ReturnType<typeof openTab>;
