import type { RequestedCodes } from './codes.js';
import type { Context } from './context.js';
import type { Watcher } from './options.js';
import { problemOf } from './problem.js';
import { UNBOOKED } from './saved.js';
import { slotSearch, type Searching } from './searching.js';
import type { Consent, JourneyState } from './state.js';
import { NO_CONSENT } from './store.js';

export const REMIND_HOURS_BEFORE = 24;
const HOUR_MS = 3_600_000;

/** Whether a reminder so many hours before the appointment that was found is still to come. */
export function isReminderAhead({ found, now }: JourneyState, hours: number): boolean {
  return found?.booking != null && Date.parse(found.booking.start) - hours * HOUR_MS > Date.parse(now);
}

/** The patient's consent to hear of changes, kept by the host's back end. */
export class Consents {
  constructor(
    private readonly context: Context,
    private readonly searching: Searching,
    private readonly codes: RequestedCodes,
  ) {}

  async check(): Promise<void> {
    const { code } = this.context.state;
    if (code) await this.#run(code, (watcher) => read(watcher, code));
  }

  async watchBooking(): Promise<void> {
    const { state } = this.context;
    if (!state.found?.booking) return;
    const { code } = state.found;
    const remindHoursBefore = isReminderAhead(state, REMIND_HOURS_BEFORE) ? [REMIND_HOURS_BEFORE] : [];
    await this.#run(code, (watcher) => start(watcher, { referralCode: code, remindHoursBefore }));
  }

  async watchSearch(): Promise<void> {
    const { context } = this;
    const { search } = context.state;
    if (!search) return;
    await this.#run(null, async (watcher, nameCode) => {
      const specialty = await this.searching.referralFree(search);
      const code = specialty ? await this.codes.obtain(specialty) : search.referralCode;
      if (!code) return { problem: { code: 'REFERRAL_REQUIRED' } };
      // It is the only key to the consent.
      await context.save(({ known }) => (known[code] ??= UNBOOKED));
      nameCode(code);
      const slotAlert = { ...slotSearch(search), referralCode: undefined, urgency: undefined };
      return start(watcher, { referralCode: code, remindHoursBefore: [], slotAlert });
    });
  }

  async withdraw(): Promise<void> {
    const { code } = this.context.state.consent;
    if (!code) return;
    await this.#run(code, async (watcher) => {
      await watcher.stop(code);
      return { status: 'withdrawn' };
    });
  }

  async #run(
    code: string | null,
    call: (watcher: Watcher, nameCode: (code: string) => void) => Promise<Partial<Consent>>,
  ): Promise<void> {
    const { store, options, state } = this.context;
    if (!options.watcher || (state.consent.loading && state.consent.code === code)) return;
    const before: Consent = state.consent.code === code ? state.consent : { ...NO_CONSENT, code, status: 'unknown' };
    const loading = { ...before, loading: true, problem: null };
    store.set({ consent: loading });
    const outcome = await call(options.watcher, (named) => (code = named)).catch(
      // The call may have been done all the same.
      (error: unknown): Partial<Consent> => ({ status: code ? 'unknown' : 'none', problem: problemOf(error) }),
    );
    if (this.context.state.consent === loading) store.set({ consent: { ...NO_CONSENT, code, ...outcome } });
  }
}

async function start(watcher: Watcher, input: Parameters<Watcher['start']>[0]): Promise<Partial<Consent>> {
  try {
    await watcher.start(input);
  } catch (error) {
    // The error is the host's, so it need not be a ClientError.
    if ((error as { code?: unknown } | null)?.code !== 'NOT_CONFIGURED') throw error;
    return { problem: { code: 'NOT_CONFIGURED' } };
  }
  return { status: 'given', remindHoursBefore: input.remindHoursBefore ?? [], hasSlotAlert: Boolean(input.slotAlert) };
}

async function read(watcher: Watcher, code: string): Promise<Partial<Consent>> {
  const watch = await watcher.get(code);
  if (!watch) return { status: 'none' };
  return { status: 'given', remindHoursBefore: watch.remindHoursBefore, hasSlotAlert: watch.hasSlotAlert };
}
