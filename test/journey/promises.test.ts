import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { createClient } from '../../src/client/index.js';
import { startGateway, type TestGateway } from '../support/gateway.js';
import { runs } from '../support/runs.js';
import { openTab, PATIENT, SCENARIO, SEARCH, type Tab } from './tab.js';

const SEARCHES = ['Offers', 'Slots', 'Days'];
const ASKS_TO_SEARCH = ['search', 'searchWithCode', 'days', 'attempt', 'reloadWhileBooking'];
const FINAL_REFUSALS = ['SLOT_TAKEN', 'SLOT_NOT_FOUND', 'SLOT_NOT_ELIGIBLE', 'REFERRAL_EXPIRED'];

const weighted = (weights: Record<string, number>) =>
  fc.constantFrom(...Object.entries(weights).flatMap(([name, weight]) => Array<string>(weight).fill(name)));

const step = fc.record({
  action: weighted({
    ...{ attempt: 6, search: 1, searchWithCode: 2, days: 1, choose: 1, book: 3, settle: 2, lookUp: 2, cancel: 4 },
    ...{ back: 1, startOver: 2, forget: 1, reload: 2, reloadWhileBooking: 2, release: 2, practiceCancels: 1 },
  }),
  inSecondTab: fc.boolean(),
  index: fc.nat(3),
  change: fc.constantFrom(null, null, 'lose', 'block', 'hold'),
  look: fc.constantFrom(null, null, 'block'),
  fault: fc.constantFrom(null, null, null, null, 'error', 'slot-taken', 'drop', 'rate-limit'),
});

/** What one storage's tabs have sent and heard, read off the wire and never from the journey. */
function newModel() {
  return { doubt: null, paid: null, sentCodes: new Set<string>(), violations: [] as string[] };
}

function watchWire(tab: Tab, model: ReturnType<typeof newModel>) {
  const heard = new Map<string, boolean>();
  let isFirstTry = false;
  tab.hooks.onSend = ({ operation, variables, to }) => {
    if (!to.endsWith('/graphql')) model.violations.push(`The address ${to} was called.`);
    if (operation === 'RequestReferralCode' && model.paid) model.violations.push('A second code was requested.');
    if (operation !== 'BookSlot') return;
    const { referralCode: code, slotId } = variables.input;
    const isOther = model.doubt && (model.doubt.code !== code || model.doubt.slotId !== slotId);
    if (isOther) model.violations.push('A second booking was sent while the first was unsettled.');
    isFirstTry = !model.doubt;
    model.doubt = { code, slotId };
    model.sentCodes.add(code);
  };
  tab.hooks.onAnswer = ({ operation, variables }, { data, errors }) => {
    const code = variables?.referralCode ?? variables?.input?.referralCode ?? variables?.search?.referralCode;
    const error = errors?.[0].extensions.code;
    const referral = data?.referral ?? data?.cancelBooking;
    if (data?.requestReferralCode) model.paid = data.requestReferralCode.code;
    if (data?.bookSlot || data?.booking) heard.set(code, true);
    if (referral) heard.set(code, referral.status === 'BOOKED');
    const isUsedUp = error === 'REFERRAL_EXPIRED' || referral?.status === 'EXPIRED';
    if (isUsedUp && code === model.paid) model.paid = null;
    const isRefused =
      operation === 'BookSlot' && error && (isFirstTry ? error !== 'OUTCOME_UNKNOWN' : FINAL_REFUSALS.includes(error));
    if (code === model.doubt?.code && (data?.bookSlot || data?.booking || isUsedUp || isRefused)) model.doubt = null;
  };
  return heard;
}

describe.each([false, true])('with REHEARSAL=%s', (REHEARSAL) => {
  let gateway: TestGateway;
  beforeAll(async () => (gateway = await startGateway({ REHEARSAL }, { scenario: SCENARIO })));
  afterAll(() => gateway.close());

  async function act(tab: Tab, model, { action, index }, ownCode: string) {
    const { journey } = tab;
    const someCode = tab.state.codes[index % tab.state.codes.length];
    const actions = {
      search: () => journey.search(SEARCH),
      searchWithCode: () => journey.search({ ...SEARCH, referralCode: ownCode }).then(() => tab.choose(index)),
      days: () => journey.loadDays(),
      choose: () => tab.choose(index),
      book: () => Promise.all([journey.book(PATIENT), journey.book(PATIENT)]),
      attempt: () => tab.book(index === 3 ? { referralCode: ownCode } : {}, index),
      settle: () => journey.settle(),
      lookUp: () => journey.lookUp(someCode ?? ownCode),
      cancel: () => journey.cancel(),
      back: () => journey.show(['search', 'details', 'booking', 'unsettled'][index]),
      startOver: () => journey.startOver().then((isDone) => isDone && (model.paid = null)),
      async forget() {
        const wasUnsettled = Boolean(tab.state.unsettled) || [...tab.items.values()].join().includes('"pending":{');
        expect(await journey.forget()).toBe(!wasUnsettled);
        if (wasUnsettled) return;
        expect([...tab.items]).toEqual([]);
        Object.assign(model, { paid: null, sentCodes: new Set() });
      },
      reload: () => tab.reload(),
      async reloadWhileBooking() {
        await journey.search(SEARCH).then(() => tab.choose(index));
        tab.mishaps.set('BookSlot', 'hold');
        const { onSend } = tab.hooks;
        const sent = new Promise((resolve) => {
          tab.hooks.onSend = (request) => {
            onSend(request);
            if (request.operation === 'BookSlot') resolve(tab.reload());
          };
        });
        await Promise.race([sent, journey.book(PATIENT)]);
        tab.hooks.onSend = onSend;
      },
      release: () => tab.release(),
      practiceCancels: () => someCode && gateway.sandbox.practiceCancel({ referralCode: someCode }).catch(() => {}),
    };
    await actions[action]();
  }

  it('keeps its promises through random steps, faults, reloads and a second tab', async () => {
    const truth = createClient({ url: gateway.url });
    const statusOf = (code: string) => truth.referral(code).then(({ status }) => status);
    const seen = new Set<string>();

    const property = fc.asyncProperty(
      fc.array(step, { minLength: 10, maxLength: 16 }),
      fc.boolean(),
      async (steps, sharesStorage) => {
        await gateway.sandbox.reset();
        const { code: ownCode } = await gateway.sandbox.createReferral({ specialties: ['010'] });
        const tabs = [];
        const open = (items, model) => {
          const tab = openTab(gateway.url, items, { settleSeconds: 3600 });
          return { tab, model, heard: watchWire(tab, model) };
        };
        tabs[0] = open(new Map(), newModel());
        for (const [number, next] of steps.entries()) {
          // A browser gives a duplicated tab a copy of the first one's storage.
          if (number === 3) {
            const [{ tab, model }] = tabs;
            tabs[1] = sharesStorage ? open(tab.items, model) : open(new Map(tab.items), structuredClone(model));
          }
          const { tab, model, heard } = tabs[Number(next.inSecondTab)] ?? tabs[0];
          await tab.journey.restored;
          const [sentBefore, shownBefore] = [tab.sent.length, tab.state.problems];
          tab.mishaps.clear();
          if (next.change)
            for (const operation of ['BookSlot', 'CancelBooking']) tab.mishaps.set(operation, next.change);
          if (next.look) tab.mishaps.set('Referral', next.look);
          // A rehearsal obeys a rate limit for a second, which would only make the following steps fail alike.
          if (next.fault && next.action === 'attempt' && !(REHEARSAL && next.fault === 'rate-limit')) {
            await gateway.sandbox.addFault({ operation: 'bookSlot', kind: next.fault });
          }
          await act(tab, model, next, ownCode);

          const { step, found, unsettled, slot, problems } = tab.state;
          const stored = [...tab.items.values()].join();
          const operations = tab.sent.slice(sentBefore).map(({ operation }) => operation);
          expect(model.violations).toEqual([]);
          if (!ASKS_TO_SEARCH.includes(next.action))
            expect(operations.filter((one) => SEARCHES.includes(one))).toEqual([]);
          for (const value of [...Object.values(PATIENT), '1980-02-29']) expect(stored).not.toContain(value);
          if (model.doubt) expect(stored).toContain(model.doubt.code);
          if (step === 'details') expect(slot).not.toBeNull();
          if (step === 'unsettled') expect(unsettled).not.toBeNull();
          if (step === 'booking' && found) expect(found.booking !== null).toBe(heard.get(found.code));
          for (const code of operations.length > 0 || next.action === 'release' ? model.sentCodes : []) {
            if (stored.includes(`"${code}":`) || stored.includes(`"pending":{"code":"${code}"`)) continue;
            // Only a booking that another storage made, or one that the patient had forgotten, may be missing.
            const isOthers = tabs.some((other) => other.model !== model && other.model.sentCodes.has(code));
            if (!isOthers && !steps.some(({ action }) => action === 'forget'))
              expect(await statusOf(code)).not.toBe('BOOKED');
          }
          if (problems !== shownBefore && tab.problems.includes('NOT_BOOKED')) expect(model.doubt).toBeNull();
          for (const shown of [step, ...tab.problems]) seen.add(shown);
        }
      },
    );
    await fc.assert(property, { numRuns: runs(8) });
    expect([...seen]).toEqual(expect.arrayContaining(['unsettled', 'booking']));
  });
});
