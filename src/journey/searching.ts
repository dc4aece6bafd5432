import { hasCode } from '../client/client-error.js';
import type { Offer, OfferPage, SlotSearch, Specialty } from '../client/index.js';
import { groupedCode, release, type RequestedCodes } from './codes.js';
import type { Context } from './context.js';
import { lookUp } from './look-up.js';
import { problemOf } from './problem.js';
import type { ListedOffer, Results, Search } from './state.js';
import { IDLE, NO_CONSENT, NO_RESULTS } from './store.js';

const SLOTS_EACH = 6;
const MORE_SLOTS = 24;
const LOADING = { loading: true, problem: null };

export function slotSearch({ specialty, day, referralCode, ...rest }: Search): SlotSearch {
  return {
    ...rest,
    specialties: specialty ? [specialty] : undefined,
    // A code that the journey requests is urgent, so only slots for that urgency can be booked with it.
    ...(referralCode ? { referralCode } : { urgency: 'URGENT' }),
    ...(day && { from: day, until: day }),
  };
}

/** Every search is one that the patient asked for: it may be billed, and the first starts a code's period. */
export class Searching {
  #latest = new AbortController();
  readonly #specialties = new Map<string, Specialty | null>();

  constructor(
    private readonly context: Context,
    private readonly codes: RequestedCodes,
  ) {}

  /** Answers that are still under way will be dropped. */
  abort(): AbortSignal {
    this.#latest.abort();
    this.#latest = new AbortController();
    return this.#latest.signal;
  }

  async start(asked: Search): Promise<void> {
    const { context } = this;
    const signal = this.abort();
    const search = { ...asked, referralCode: groupedCode(asked.referralCode ?? '') || null };
    const specialty = this.#specialties.get(search.specialty ?? '') ?? null;
    const fresh = { ...NO_RESULTS, slot: null, consent: NO_CONSENT, searching: LOADING };
    await context.show({ ...fresh, step: 'search', search, specialty });
    await this.#loadPage(search, signal);
  }

  async loadMore(): Promise<void> {
    const { search, results, searching } = this.context.state;
    if (!search || !results?.pageInfo.hasNextPage || searching.loading) return;
    this.context.store.set({ searching: LOADING });
    await this.#loadPage(search, this.#latest.signal, results.pageInfo.endCursor);
  }

  /** The practice's own list takes the place of the offer's few slots. */
  async loadMoreSlots(practiceId: string): Promise<void> {
    const { search, results } = this.context.state;
    const offer = results?.nodes.find(({ practice }) => practice.id === practiceId);
    if (!search || !offer?.hasMoreSlots || offer.loading) return;
    const { signal } = this.#latest;
    const update = (change: (listed: ListedOffer) => Partial<ListedOffer>): void => {
      if (!signal.aborted) this.#updateOffers((one) => (one.practice.id === practiceId ? change(one) : {}));
    };
    update(() => LOADING);
    try {
      const after = offer.cursor;
      const { nodes, pageInfo, truncated } = await this.#send(this.#asListed(search), signal, (sent) =>
        this.context.client.slots({ ...sent, practiceId }, { first: MORE_SLOTS, after, signal }),
      );
      update((listed) => ({
        ...IDLE,
        slots: after ? [...listed.slots, ...nodes] : nodes,
        truncated: truncated || (after !== null && listed.truncated),
        hasMoreSlots: pageInfo.hasNextPage,
        cursor: pageInfo.endCursor,
      }));
    } catch (error) {
      update(() => ({ loading: false, problem: problemOf(error) }));
    }
  }

  async loadDays(): Promise<void> {
    const { client, store, state } = this.context;
    if (!state.search || state.days.loading) return;
    const { signal } = this.#latest;
    store.set({ days: { ...LOADING, free: null } });
    const search = { ...this.#asListed(state.search), day: null };
    const days = await this.#send(search, signal, (sent) => client.days(sent, { signal })).then(
      (free) => ({ ...IDLE, free }),
      (error: unknown) => ({ loading: false, problem: problemOf(error), free: null }),
    );
    if (!signal.aborted) store.set({ days });
  }

  async pickDay(day: string | null): Promise<void> {
    const { search } = this.context.state;
    if (search) await this.start({ ...this.#asListed(search), day });
  }

  /** For a slot that has proved to be taken or past. */
  removeSlot(slotId: string): void {
    this.#updateOffers(({ slots }) => ({ slots: slots.filter(({ id }) => id !== slotId) }));
  }

  /** Null for one that only the upstream service knows. */
  async specialtyOf({ specialty }: Search): Promise<Specialty | null> {
    if (!specialty) return null;
    if (!this.#specialties.has(specialty)) {
      const found = await this.context.client.specialties(specialty);
      this.#specialties.set(specialty, found.find(({ coding }) => specialty.endsWith(coding.code)) ?? null);
    }
    return this.#specialties.get(specialty) ?? null;
  }

  /** The specialty for which the journey may request a code, if the search has one and no code of the patient's. */
  async referralFree(search: Search): Promise<string | null> {
    if (search.referralCode || !search.specialty) return null;
    const specialty = await this.specialtyOf(search);
    return specialty?.referralRequired ? null : (specialty?.coding.token ?? search.specialty);
  }

  /** A video search widens by itself, and would do so differently for a day or a practice. */
  #asListed(search: Search): Search {
    return { ...search, radiusKm: search.radiusKm ?? this.context.state.results?.radiusKm };
  }

  #updateOffers(change: (offer: ListedOffer) => Partial<ListedOffer>): void {
    const { store, state } = this.context;
    if (!state.results) return;
    const nodes = state.results.nodes.map((offer) => ({ ...offer, ...change(offer) }));
    store.set({ results: { ...state.results, nodes } });
  }

  async #loadPage(search: Search, signal: AbortSignal, after?: string | null): Promise<void> {
    const { context } = this;
    const { client, store } = context;
    try {
      const specialty = await this.specialtyOf(search);
      if (!signal.aborted) store.set({ specialty });
      const [page] = await Promise.all([
        this.#send(search, signal, (sent) => client.offers(sent, { slotsEach: SLOTS_EACH, after, signal })),
        context.syncClock(),
      ]);
      const own = page.nodes.length === 0 && search.referralCode;
      const referral = own ? await client.referral(own).catch(() => null) : null;
      if (signal.aborted) return;
      const results = { ...extended(context.state.results, page), urgency: referral?.urgency ?? null };
      store.set({ results, searching: IDLE });
    } catch (error) {
      if (!signal.aborted) store.set({ searching: { loading: false, problem: problemOf(error) } });
    }
  }

  /** Sends a search with the patient's code, or the journey's. It pays for one only if the gateway needs it. */
  async #send<T>(search: Search, signal: AbortSignal, call: (sent: SlotSearch) => Promise<T>): Promise<T> {
    const specialty = await this.referralFree(search);
    const code = specialty ? await this.codes.existing(specialty) : search.referralCode;
    try {
      return await call(slotSearch({ ...search, referralCode: code }));
    } catch (error) {
      const isUsable = code ? await this.#afterRefusal(code, error, signal) : !hasCode(error, 'REFERRAL_REQUIRED');
      if (!specialty || isUsable || signal.aborted) throw error;
      return call(slotSearch({ ...search, referralCode: await this.codes.obtain(specialty) }));
    }
  }

  /** False if the code has come to its end. A code that has a booking leads to that booking. */
  async #afterRefusal(code: string, error: unknown, signal: AbortSignal): Promise<boolean> {
    const { context } = this;
    if (hasCode(error, 'REFERRAL_EXPIRED', 'REFERRAL_NOT_FOUND')) {
      await context.save((saved) => release(saved, code));
      return false;
    }
    if (!hasCode(error, 'REFERRAL_IN_USE')) return true;
    return context.inTurn('lookUp', async () => {
      const found = await lookUp(context, code);
      if (found.status !== 'BOOKED') return true;
      if (!found.booking || context.store.hasBegun(found.booking)) return false;
      if (signal.aborted) return true;
      this.abort();
      await context.show({ ...NO_RESULTS, step: 'booking', code, found, problems: [{ code: 'ALREADY_BOOKED' }] });
      return true;
    });
  }
}

function extended(before: Results | null, page: OfferPage): Omit<Results, 'urgency'> {
  const shown = before?.nodes ?? [];
  // A practice whose first slot was booked meanwhile moves down the list, and may come again.
  const fresh = page.nodes.filter(({ practice }) => shown.every((offer) => offer.practice.id !== practice.id));
  const { truncated } = page;
  const listed = (offer: Offer): ListedOffer => ({
    ...offer,
    ...IDLE,
    truncated,
    hasMoreSlots: offer.hasMoreSlots || truncated,
    cursor: null,
  });
  return { ...page, nodes: [...shown, ...fresh.map(listed)], truncated: truncated || Boolean(before?.truncated) };
}
