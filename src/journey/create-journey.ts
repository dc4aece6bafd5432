import { InFlight } from '../async/in-flight.js';
import type { Client, PatientInput } from '../client/index.js';
import { Booker } from './booking.js';
import { cancel } from './cancel.js';
import { groupedCode, release, RequestedCodes } from './codes.js';
import { Consents } from './consent.js';
import { Context } from './context.js';
import { lookUp } from './look-up.js';
import type { JourneyOptions } from './options.js';
import { problemOf } from './problem.js';
import { nothingSaved } from './saved.js';
import { Searching } from './searching.js';
import type { JourneyState, Search, Step } from './state.js';
import { NO_CONSENT, NO_SEARCH } from './store.js';

/** A store. Its functions need no `this`. Actions never throw: what went wrong is in the snapshot when they end. */
export interface Journey {
  subscribe: (listener: () => void) => () => void;
  getSnapshot: () => JourneyState;
  /** Ends when what was stored is back, and checked against the gateway. */
  restored: Promise<void>;
  /** For suggestions: `places`, `specialties` and the filters' lists. */
  client: Client;

  /** The newest search wins. Without an argument, it repeats the latest. */
  search: (search?: Search) => Promise<void>;
  loadMore: () => Promise<void>;
  loadMoreSlots: (practiceId: string) => Promise<void>;
  /** The free days of the list as it is shown. */
  loadDays: () => Promise<void>;
  pickDay: (day: string | null) => Promise<void>;

  choose: (slotId: string) => Promise<void>;
  /** Books the chosen slot, or repeats the unsettled booking. The code is for a specialty that needs a referral. */
  book: (patient: PatientInput, referralCode?: string) => Promise<void>;
  /** Looks whether the unsettled booking has arrived. It is not billed. */
  settle: () => Promise<void>;
  lookUp: (referralCode: string) => Promise<void>;
  /** Cancels the booking that is shown, and no other. */
  cancel: () => Promise<void>;

  /** Goes to a step, or stays if there is nothing to show on it. */
  show: (step: Step) => Promise<void>;
  /** Checks what is shown, without a search. Call it when the patient comes back to the page. */
  refresh: () => Promise<void>;
  /** Begins a further journey, under a new code. The earlier codes stay in `codes`. False as for `forget`. */
  startOver: () => Promise<boolean>;
  /** Erases the search and this code, or all codes. False if a booking was unsettled: then it only looks at that. */
  forget: (referralCode?: string) => Promise<boolean>;

  /** Fetches the consent for the code that is shown. */
  checkConsent: () => Promise<void>;
  /** The patient consents to hear of changes to the booking, and to a reminder if one is still ahead. */
  watchBooking: () => Promise<void>;
  /** The patient consents to hear when the search has a match. */
  watchSearch: () => Promise<void>;
  withdrawConsent: () => Promise<void>;
}

export function createJourney(options: JourneyOptions): Journey {
  const context = new Context(options);
  const { store } = context;
  const codes = new RequestedCodes(context);
  const searching = new Searching(context, codes);
  const booker = new Booker(context, searching, codes);
  const consents = new Consents(context, searching, codes);

  /** A second press joins the first. */
  const running = new InFlight<void>();
  function once(busy: JourneyState['busy'], action: () => Promise<void>): Promise<void> {
    return running.run(busy ?? 'refresh', () => context.inTurn(busy, action));
  }

  async function fetchShownCode(): Promise<void> {
    const { code, step, unsettled } = context.state;
    if (!code || step !== 'booking') return;
    if (code === unsettled?.code) return booker.resume(unsettled);
    const outcome = await lookUp(context, code).then(
      (found) => ({ found, problems: found.booking?.id === context.state.found?.booking?.id ? notes() : [] }),
      (error: unknown) => ({ problems: [problemOf(error)] }),
    );
    if (context.state.code === code) store.set({ ...outcome, ...(context.state.step !== step && { problems: [] }) });
  }

  /** What was said about a booking holds for as long as it is shown. */
  function notes(): JourneyState['problems'] {
    return context.state.problems.filter(({ code }) => code.endsWith('_DETAILS_STAND') || code === 'ALREADY_BOOKED');
  }

  async function restore(): Promise<void> {
    const { view, pending } = await context.save((saved) => saved);
    // A search that was asked for meanwhile is newer than the stored one.
    const stored = context.state.search || context.state.code ? null : view;
    const step = stored?.step === 'unsettled' ? 'search' : (stored?.step ?? context.state.step);
    const unsettled = pending && { code: pending.code, slot: pending.slot, patient: null };
    store.set({ ...stored, step: unsettled ? 'unsettled' : step, unsettled, ready: true });
    const { search } = context.state;
    const specialty = search && (await searching.specialtyOf(search).catch(() => null));
    if (context.state.search === search) store.set({ specialty });
    await check();
  }

  async function check(): Promise<void> {
    const { unsettled, step, search } = context.state;
    if (unsettled) await booker.settle();
    else if (step === 'booking') await fetchShownCode();
    else if (search) await context.syncClock();
  }

  async function show(step: Step): Promise<void> {
    const { slot, unsettled, code, codes } = context.state;
    const isAboutUnsettled = step !== 'search' && (step !== 'booking' || !code || code === unsettled?.code);
    if (unsettled && isAboutUnsettled) return booker.showUnsettled();
    if (step === 'unsettled' || (step === 'details' && !slot)) return;
    await context.show({ step, code: step === 'booking' ? (code ?? codes.at(-1) ?? null) : code });
    if (step === 'booking') await context.inTurn('lookUp', fetchShownCode);
  }

  /** Runs the action unless a booking is unsettled, here or in a tab on the same storage. */
  async function unlessUnsettled(action: () => Promise<void>): Promise<boolean> {
    const pending = context.state.unsettled ?? (await context.save((saved) => saved.pending));
    if (!pending) searching.abort();
    await (pending ? booker.resume(pending) : action());
    return !pending;
  }

  return {
    subscribe: (listener) => store.subscribe(listener),
    getSnapshot: () => store.state,
    restored: context.inTurn('lookUp', restore),
    client: context.client,

    async search(search = context.state.search ?? undefined) {
      if (search) await searching.start(search);
      // The search has come upon a booking, which may be the unsettled one.
      const { step, code, unsettled } = context.state;
      if (step === 'booking' && code === unsettled?.code) await once('settle', () => booker.settle());
    },
    loadMore: () => searching.loadMore(),
    loadMoreSlots: (practiceId) => searching.loadMoreSlots(practiceId),
    loadDays: () => searching.loadDays(),
    pickDay: (day) => searching.pickDay(day),

    choose: (slotId) => booker.choose(slotId),
    book(patient, referralCode) {
      const { slot } = context.state;
      // While this waits for its turn, the patient may choose a time that they have not said yes to.
      return once('book', async () => (context.state.slot === slot ? booker.book(patient, referralCode) : undefined));
    },
    settle: () => once('settle', () => booker.settle()),
    lookUp: (typed) =>
      context.inTurn('lookUp', async () => {
        const code = groupedCode(typed);
        const { found } = context.state;
        const problems: JourneyState['problems'] = code
          ? []
          : [{ code: 'BAD_USER_INPUT', field: 'referralCode', reason: 'REQUIRED' }];
        await context.show({
          step: 'booking',
          code: code || null,
          found: found?.code === code ? found : null,
          problems,
        });
        await fetchShownCode();
      }),
    async cancel() {
      const { code, booking } = context.state.found ?? {};
      if (code && booking) await once('cancel', () => cancel(context, code, booking));
    },

    show,
    refresh: () => once(null, check),
    startOver: () =>
      context.inTurn(null, () =>
        unlessUnsettled(async () => {
          await context.save((saved) => {
            for (const [code, { state }] of Object.entries(saved.known)) if (state === 'booked') release(saved, code);
          });
          await context.show({ ...NO_SEARCH, step: 'search' });
        }),
      ),
    forget: (typed) =>
      context.inTurn('forget', () =>
        unlessUnsettled(async () => {
          await context.save((saved) => {
            if (typed === undefined) return void Object.assign(saved, nothingSaved());
            release(saved, groupedCode(typed));
            delete saved.known[groupedCode(typed)];
          });
          await context.show({ ...NO_SEARCH, step: 'search', code: null, found: null, consent: NO_CONSENT });
        }),
      ),

    checkConsent: () => consents.check(),
    watchBooking: () => consents.watchBooking(),
    watchSearch: () => consents.watchSearch(),
    withdrawConsent: () => consents.withdraw(),
  };
}
