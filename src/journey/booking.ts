import { hasCode } from '../client/client-error.js';
import type { Booking, PatientInput, Slot } from '../client/index.js';
import { checkPatient } from './check-patient.js';
import { groupedCode, release, type RequestedCodes } from './codes.js';
import type { Context } from './context.js';
import { lookUp, record } from './look-up.js';
import { problemOf, type Problem, type ProblemCode } from './problem.js';
import { UNBOOKED } from './saved.js';
import type { Searching } from './searching.js';
import type { Found, Unsettled } from './state.js';
import { callHost, NO_RESULTS } from './store.js';

const SETTLE_SECONDS = 120;
const SLOT_GONE: ProblemCode[] = ['SLOT_TAKEN', 'SLOT_NOT_FOUND', 'SLOT_PAST'];
const CODE_GONE: ProblemCode[] = ['REFERRAL_EXPIRED', 'REFERRAL_NOT_FOUND'];
/** What holds for a repeat holds for the first request too, so that one cannot succeed any more. */
const FINAL: ProblemCode[] = [...SLOT_GONE, ...CODE_GONE, 'SLOT_NOT_ELIGIBLE'];
/** The patient's own booking, whose answer was lost, would be refused in these words too. */
const PERHAPS_OWN: ProblemCode[] = ['SLOT_TAKEN', 'REFERRAL_IN_USE'];

/**
 * Books once. A booking is saved as pending before it is sent, and no other is sent until it is settled: by its
 * answer, by a look at its code, or because it can no longer arrive.
 */
export class Booker {
  constructor(
    private readonly context: Context,
    private readonly searching: Searching,
    private readonly codes: RequestedCodes,
  ) {}

  async choose(slotId: string): Promise<void> {
    const { context } = this;
    if (context.state.unsettled) return this.showUnsettled();
    const offer = context.state.results?.nodes.find(({ slots }) => slots.some(({ id }) => id === slotId));
    const slot = offer?.slots.find(({ id }) => id === slotId);
    if (!offer || !slot) return;
    if (context.store.hasBegun(slot)) {
      this.searching.removeSlot(slotId);
      return this.#backToResults({ code: 'SLOT_PAST' });
    }
    await context.show({ step: 'details', slot: { ...slot, practice: offer.practice, distanceKm: offer.distanceKm } });
  }

  async showUnsettled(): Promise<void> {
    await this.context.show({ step: 'unsettled' });
    await this.context.inTurn('settle', () => this.settle());
  }

  async book(patient: PatientInput, typed = '', mayRenewCode = true): Promise<void> {
    const { context } = this;
    const { step, search, slot, unsettled } = context.state;
    if (unsettled) return this.#repeat(unsettled, patient);
    if (step !== 'details' || !search || !slot) return;
    try {
      const typedCode = groupedCode(typed) || context.state.typedCode;
      const specialty = await this.searching.referralFree(search);
      const own = search.referralCode ?? (specialty ? groupedCode(typed) : typedCode);
      const problems = checkPatient(patient, context.state.now);
      if (!own && !specialty) problems.push({ code: 'BAD_USER_INPUT', field: 'referralCode', reason: 'REQUIRED' });
      await context.show({ typedCode, problems });
      if (problems.length > 0) return;

      const code = own || (await this.codes.obtain(specialty ?? ''));
      const mine = { code, slot, quietSince: null };
      const pending = await context.save((saved) => (saved.pending ??= mine));
      if (pending !== mine) return await this.resume(pending);
      const refusal = await this.#send({ code, slot, patient }, patient, false);
      // The patient never saw the journey's own code, so its end is not theirs to deal with.
      if (!own && mayRenewCode && refusal && CODE_GONE.includes(refusal)) await this.book(patient, '', false);
    } catch (error) {
      const problem = problemOf(error);
      // Only the request for a code can have been lost here, and that books nothing.
      context.store.set({ problems: [problem.code === 'OUTCOME_UNKNOWN' ? { code: 'NO_ANSWER' } : problem] });
    }
  }

  /** Takes up a booking that was sent before a reload, or by another tab. */
  async resume({ code, slot }: Pick<Unsettled, 'code' | 'slot'>): Promise<void> {
    const unsettled = this.context.state.unsettled ?? { code, slot, patient: null };
    await this.context.show({ step: 'unsettled', unsettled });
    await this.settle();
  }

  /** Looks at the code, and sends nothing. */
  async settle(): Promise<void> {
    const { context } = this;
    const { unsettled } = context.state;
    if (!unsettled) return;
    const askedAt = Date.now();
    const { found, problem } = await this.#look(unsettled.code);
    if (found?.status === 'BOOKED') return this.#booked(unsettled, found);
    if (found?.status === 'RESERVED') return this.#tell({ code: 'MAY_STILL_ARRIVE' });
    // Only a refusal of the code itself shows that nothing can be booked with it.
    const isNoCode = problem?.code === 'REFERRAL_NOT_FOUND' || problem?.field === 'referralCode';
    if (!found && !isNoCode) return this.#tell({ code: 'OUTCOME_UNKNOWN' });
    const quietMs = (context.options.settleSeconds ?? SETTLE_SECONDS) * 1000;
    const mayArrive = await context.save(
      ({ pending }) => pending?.code === unsettled.code && askedAt - (pending.quietSince ??= askedAt) < quietMs,
    );
    if (mayArrive && found && found.status !== 'EXPIRED') return this.#tell({ code: 'MAY_STILL_ARRIVE' });
    await this.#notBooked(unsettled, { code: 'NOT_BOOKED' }, found !== undefined);
  }

  async #repeat(unsettled: Unsettled, patient: PatientInput): Promise<void> {
    const { context } = this;
    // The patient has not seen which booking this is about.
    if (context.state.step !== 'unsettled') return this.resume(unsettled);
    const differs = unsettled.patient !== null && JSON.stringify(unsettled.patient) !== JSON.stringify(patient);
    const problems = unsettled.patient ? [] : checkPatient(patient, context.state.now);
    if (problems.length > 0) return context.store.set({ problems });
    const isPending = await context.save(({ pending }) => {
      if (pending?.code !== unsettled.code || pending.slot.id !== unsettled.slot.id) return false;
      pending.quietSince = null;
      return true;
    });
    // The first details go again, since either request may be the one that books.
    await (isPending ? this.#send(unsettled, unsettled.patient ?? patient, true) : this.settle());
    const { step, found, problems: told } = context.store.state;
    if (step !== 'booking' || found?.code !== unsettled.code || !found.booking || told.length > 0) return;
    if (differs) context.store.set({ problems: [{ code: 'FIRST_DETAILS_STAND' }] });
    if (!unsettled.patient) context.store.set({ problems: [{ code: 'EITHER_DETAILS_STAND' }] });
  }

  /** Gives the code of a refusal. */
  async #send(attempt: Unsettled, patient: PatientInput, isRepeat: boolean): Promise<ProblemCode | void> {
    const { context } = this;
    const { code, slot } = attempt;
    context.store.set({ unsettled: attempt });
    let booking: Booking;
    try {
      booking = await context.client.bookSlot({ referralCode: code, slotId: slot.id, patient });
    } catch (error) {
      return this.#afterFailure(attempt, error, isRepeat);
    }
    const found = await record(context, code, null, booking);
    await this.#booked(attempt, found, true);
    // For the count of cancellations. The status may lag behind the booking, so the booking decides.
    const referral = await context.client.referral(code).catch(() => null);
    if (referral) context.store.set({ found: await record(context, code, referral, booking) });
  }

  async #afterFailure(attempt: Unsettled, error: unknown, isRepeat: boolean): Promise<ProblemCode | void> {
    const { context } = this;
    const { code, slot } = attempt;
    // A browser may repeat a request by itself, so even a refusal can follow a success.
    const { found } = hasCode(error, 'REFERRAL_NOT_FOUND', 'BAD_USER_INPUT') ? {} : await this.#look(code);
    if (found?.status === 'BOOKED') return this.#booked(attempt, found);

    const refusal = problemOf(error);
    const isPast = FINAL.includes(refusal.code) && context.store.hasBegun(slot);
    // A code that has served for the search was not reserved then, so this booking may have reserved it.
    const isReserved = found?.status === 'RESERVED' && code !== context.state.typedCode;
    const mayBeOwn = PERHAPS_OWN.includes(refusal.code) && (!found || isReserved);
    if (refusal.code === 'OUTCOME_UNKNOWN' || mayBeOwn || (isRepeat && !(found && FINAL.includes(refusal.code)))) {
      await context.save(({ pending }) => pending?.code === code && (pending.quietSince = Date.now()));
      return context.show({ step: 'unsettled', problems: [{ code: found ? 'MAY_STILL_ARRIVE' : 'OUTCOME_UNKNOWN' }] });
    }
    if (CODE_GONE.includes(refusal.code)) await context.save((saved) => release(saved, code));
    await this.#notBooked(attempt, isPast ? { code: 'SLOT_PAST' } : refusal, isRepeat);
    return refusal.code;
  }

  async #booked({ code, slot, patient }: Unsettled, found: Found, answered = false): Promise<void> {
    const { context } = this;
    const { booking } = found;
    const isChosen = booking !== null && (answered || isFor(booking, slot));
    await this.#unlock(code, true);
    this.searching.abort();
    await context.show({
      ...NO_RESULTS,
      step: 'booking',
      slot: null,
      typedCode: null,
      unsettled: null,
      code,
      found: { ...found, patient: isChosen ? patient : null },
      problems: isChosen ? [] : [{ code: 'ALREADY_BOOKED' }],
    });
    if (isChosen) callHost(() => context.options.onBooked?.({ referralCode: code, booking }));
  }

  async #notBooked({ code, slot }: Unsettled, problem: Problem, keepsCode: boolean): Promise<void> {
    const { context } = this;
    await this.#unlock(code, keepsCode);
    const { step, slot: chosen } = context.state;
    if (SLOT_GONE.includes(problem.code)) this.searching.removeSlot(slot.id);
    if (SLOT_GONE.includes(problem.code) || chosen?.id !== slot.id) return this.#backToResults(problem);
    await context.show({ step: step === 'unsettled' ? 'details' : step, unsettled: null, problems: [problem] });
  }

  #backToResults(problem: Problem): Promise<void> {
    return this.context.show({ step: 'search', slot: null, unsettled: null, problems: [problem] });
  }

  #unlock(code: string, keepsCode: boolean): Promise<void> {
    return this.context.save((saved) => {
      if (keepsCode) saved.known[code] ??= UNBOOKED;
      if (saved.pending?.code === code) saved.pending = null;
    });
  }

  #tell(problem: Problem): void {
    if (this.context.state.step === 'unsettled') this.context.store.set({ problems: [problem] });
  }

  #look(code: string): Promise<{ found?: Found; problem?: Problem }> {
    return lookUp(this.context, code).then(
      (found) => ({ found }),
      (error: unknown) => ({ problem: problemOf(error) }),
    );
  }
}

/** A booking does not name its slot. */
function isFor({ start, kind, schedule }: Booking, slot: Slot): boolean {
  return start === slot.start && kind === slot.kind && (!schedule || schedule.id === slot.schedule.id);
}
