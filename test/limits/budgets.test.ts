import { randomUUID } from 'node:crypto';
import { pino } from 'pino';
import request from 'supertest';
import { afterAll, describe, expect, it } from 'vitest';
import { DAY_MS } from '../../src/domain/berlin-time.js';
import { loadWire } from '../../src/fhir/wire.js';
import { DailyBudgets } from '../../src/limits/budgets.js';
import { bearer, createAccess } from '../support/access.js';
import { redisUrl } from '../support/environment.js';
import { BOOK, CANCEL, graphqlClient, PATIENT, REQUEST_CODE, SEARCH } from '../support/journey.js';
import { runCli } from '../support/process.js';
import type { Portal } from '../upstream/support/portal.js';
import { useRig } from '../upstream/support/rig.js';
import { html } from '../upstream/support/tap.js';

const { model, tap, gateway, clock } = useRig();
const access = createAccess();
afterAll(access.remove);

const CODE_REQUEST = 'vermittlungscode_anfordern';
const many = (count: number, field: (index: number) => string) =>
  Array.from({ length: count }, (_, index) => `a${index}: ${field(index)}`).join(' ');
const MANY_CODES = `mutation { ${many(49, () => 'requestReferralCode(specialties: ["010"]) { code }')} }`;
const newSearch = () => ({ search: { kind: 'PRESENCE', postalCode: '10115', referralCode: model.addCode() } });
const searchOn = async (portal: Portal) => (await portal.search(model.addCode())).error?.code ?? 'OK';

describe('code requests', () => {
  it('stop at the budget, raw ones too, and leave that of the searches whole', async () => {
    const portal = await gateway({ UPSTREAM_DAILY_BUDGET: 3 });
    const ask = graphqlClient(portal.url);

    for (let round = 0; round < 2; round++) {
      expect(await ask(MANY_CODES)).toMatchObject({ status: 429, error: 'RATE_LIMITED' });
      expect(tap.calls(CODE_REQUEST)).toHaveLength(3);
    }
    await portal.raw(CODE_REQUEST, '<Parameters xmlns="http://hl7.org/fhir"/>').expect(429);
    expect(await portal.metric('budget_remaining{operation="search"}')).toBe(3);
    expect(await searchOn(portal)).toBe('OK');

    clock.advance(DAY_MS);
    expect((await ask(REQUEST_CODE)).error).toBeUndefined();
  });
});

it('45 aliased searches with an expired code cost a few calls, and other clients go on', async () => {
  const [portal, code] = [await gateway({ UPSTREAM_DAILY_BUDGET: 40 }), model.addCode()];
  await portal.book(code, model.offer(1, 1)[0].id);
  clock.advance(100 * DAY_MS);
  const field = (index: number) =>
    `slots(search: { kind: PRESENCE, postalCode: "${10115 + index}", referralCode: "${code}" }, first: 1) { asOf }`;

  const { error } = await graphqlClient(portal.url)(`{ ${many(45, field)} }`);

  expect(error).toMatch(/^REFERRAL_(EXPIRED|IN_USE)$/);
  expect(await portal.metric('budget_remaining{operation="search"}')).toBeGreaterThanOrEqual(37);
  expect(await searchOn(portal)).toBe('OK');
});

describe("a visitor's billed calls", () => {
  async function visitorAt(settings = {}) {
    const portal = await gateway({ ...access.settings, ...settings });
    return graphqlClient(portal.url, bearer(await (await access.portal())(portal.url, 'anna')));
  }
  const booking = (referralCode: string, slotId: string) => ({ input: { referralCode, slotId, patient: PATIENT } });

  it('hold one cancellation for a booking, however many are asked for, and none without a booking', async () => {
    const [ask, code] = [await visitorAt(), model.addCode()];
    expect((await ask(CANCEL, { code })).errors[0].extensions).toMatchObject({
      code: 'NO_BOOKING',
      field: 'referralCode',
    });

    await ask(BOOK, booking(code, model.offer(1, 1)[0].id));
    const answers = await Promise.all([1, 2, 3, 4].map(() => ask(CANCEL, { code })));
    expect(answers.map(({ data }) => data?.cancelBooking?.status)).toContain('CANCELLED');
    expect(tap.calls('termin_absagen')).toHaveLength(1);
  });

  it('hold one cancellation that comes too late', async () => {
    const [ask, code] = [await visitorAt(), model.addCode()];
    await ask(BOOK, booking(code, model.offer(1, 1)[0].id));
    clock.advance(DAY_MS);
    for (let round = 0; round < 3; round++) expect((await ask(CANCEL, { code })).error).toBe('TOO_LATE_TO_CANCEL');
    expect(tap.calls('termin_absagen')).toHaveLength(1);
  });

  it('hold the cancellation if the look-up fails', async () => {
    const [ask, code] = [await visitorAt(), model.addCode()];
    await ask(BOOK, booking(code, model.offer(1, 1)[0].id));
    tap.next(loadWire().dritte.operations.booking, html(500));
    expect((await ask(CANCEL, { code })).data.cancelBooking.status).toBe('CANCELLED');
  });

  it('hold no repeat of a booking that the gateway has forgotten, and no quota refuses that', async () => {
    const [ask, [mine, other], slots] = [
      await visitorAt({ VISITOR_BOOKINGS_PER_HOUR: 1 }),
      [model.addCode(), model.addCode()],
      model.offer(1, 3),
    ];
    const [unseen] = model.offer(500, 1);
    await ask(SEARCH, { search: { kind: 'PRESENCE', postalCode: '10115', referralCode: mine } });
    await ask(BOOK, booking(other, slots[1].id));
    const elsewhere = await gateway();
    await elsewhere.book(mine, slots[0].id);

    expect((await ask(BOOK, booking(mine, slots[0].id))).data.bookSlot.id).toBe(model.bookings.get(mine)!.id);
    expect((await ask(BOOK, booking(mine, slots[2].id))).error).toBe('REFERRAL_IN_USE');
    expect((await ask(BOOK, booking(mine, unseen.id))).error).toBe('OUTCOME_UNKNOWN');
    expect((await ask(BOOK, booking(model.addCode(), slots[2].id))).error).toBe('RATE_LIMITED');
    expect(tap.calls('termin_buchen')).toHaveLength(2);
  });
});

it("a client's own budget keeps it from spending the others', and changes without a restart", async () => {
  const portal = await gateway({ ...access.settings, UPSTREAM_DAILY_BUDGET: 5 });
  const cli = (...args: string[]) => runCli(['client', ...args], { CLIENTS_FILE: access.file });
  const added = JSON.parse((await cli('add', 'small', '--scope', 'terminefuerdritte', '--daily-budget', '2')).stdout);
  const granted = await request(portal.url)
    .post('/oauth/token')
    .type('form')
    .send({ ...added, grant_type: 'client_credentials' });
  const small = graphqlClient(portal.url, bearer(granted.body.access_token));
  const other = graphqlClient(portal.url, bearer(await access.token(portal.url, ['terminefuerdritte'])));
  const monitor = bearer(await access.token(portal.url, ['metrics']));

  const answers = await Promise.all([1, 2, 3, 4, 5, 6].map(() => small(SEARCH, newSearch())));
  await small(MANY_CODES);

  expect(answers.filter(({ error }) => !error)).toHaveLength(2);
  expect(answers.find(({ error }) => error)!.errors[0].message).toContain("This client's");
  expect(tap.calls(CODE_REQUEST)).toHaveLength(2);
  expect((await other(SEARCH, newSearch())).error).toBeUndefined();
  expect((await request(portal.url).get('/metrics').set(monitor)).text.match(/^termin_upstream_budget.*/gm)).toEqual([
    'termin_upstream_budget_remaining{operation="search"} 2',
    'termin_upstream_budget_remaining{operation="requestCode"} 3',
    'termin_upstream_budget_remaining{operation="search",client="small"} 0',
    'termin_upstream_budget_remaining{operation="requestCode",client="small"} 0',
  ]);

  expect(await cli('budget', 'small', '1.5')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('whole number'),
  });
  await cli('budget', 'small', '3');
  expect((await small(SEARCH, newSearch())).error).toBeUndefined();
  expect((await small(SEARCH, newSearch())).error).toBe('RATE_LIMITED');
});

it('a clock that jumps to another day and comes back renews no budget', async () => {
  const portal = await gateway({ UPSTREAM_DAILY_BUDGET: 1 });
  expect(await searchOn(portal)).toBe('OK');
  clock.advance(60 * DAY_MS);
  expect(await portal.metric('budget_remaining{operation="search"}')).toBe(1);
  clock.advance(-60 * DAY_MS);
  expect(await searchOn(portal)).toBe('RATE_LIMITED');
});

it('the series of failed upstream calls start at zero', async () => {
  const portal = await gateway();
  const { text } = await request(portal.url).get('/metrics');
  expect(text).toContain('termin_upstream_call_duration_seconds_count{operation="book",outcome="lost"} 0\n');
});

it("the series of a client's bill start at zero, also for one that is added later", async () => {
  const [open, closed] = [await gateway(), await gateway(access.settings)];
  await access.portal('newcomer');
  const token = await access.token(closed.url, ['metrics']);
  const ofOpen = (await request(open.url).get('/metrics')).text;
  const ofClosed = (await request(closed.url).get('/metrics').set(bearer(token))).text;

  expect(ofOpen).toContain('_billed_calls_total{operation="cancel",client="anonymous"} 0\n');
  expect(ofClosed).toContain('_billed_calls_total{operation="search",client="newcomer"} 0\n');
  expect(ofClosed).toContain('_saved_calls_total{operation="search",client="newcomer"} 0\n');
  expect(ofClosed).not.toContain('anonymous');
});

it('the log warns once a day, at 80%', async () => {
  const portal = await gateway({ UPSTREAM_DAILY_BUDGET: 5 });
  const warnings: number[] = [];
  for (let search = 0; search < 10; search++) {
    if (search === 6) clock.advance(DAY_MS);
    await searchOn(portal);
    warnings.push(portal.log.filter((line) => /"warn".*80%/.test(line)).length);
  }
  expect(warnings).toEqual([0, 0, 0, 1, 1, 1, 1, 1, 1, 2]);
});

it.each([
  ['the shared budget', 10, []],
  ["a client's budget", 100, [['portal', 10]]],
])('background searches leave the last fifth of %s to patients', async (_, limit, own) => {
  const logger = pino({ level: 'silent' });
  const budgets = new DailyBudgets({
    limit,
    clientLimits: () => new Map(own),
    redis: null,
    secrets: [],
    clock,
    logger,
  });
  async function granted(background: boolean) {
    const takes = await Promise.allSettled(
      Array.from({ length: 20 }, () => budgets.take('search', { client: 'portal', background })),
    );
    return takes.filter(({ status }) => status === 'fulfilled').length;
  }
  expect([await granted(true), await granted(false)]).toEqual([8, 2]);
});

describe.skipIf(!redisUrl)('while CACHE_SECRET is changed', () => {
  it("the day's budget goes on, though the gateways that spent it are gone", async () => {
    const [old, next] = [`${randomUUID()}, with a comma`, randomUUID()];
    const outcomes = [];
    for (const [CACHE_SECRET, CACHE_SECRET_FALLBACK] of [[old], [old, next], [next, old], [next], [next]]) {
      const portal = await gateway({
        REDIS_URL: redisUrl,
        UPSTREAM_DAILY_BUDGET: 4,
        CACHE_SECRET,
        CACHE_SECRET_FALLBACK,
      });
      outcomes.push(await searchOn(portal));
      await portal.close();
    }
    expect(outcomes).toEqual(['OK', 'OK', 'OK', 'OK', 'RATE_LIMITED']);
  });

  it("gateways of two stages share visits, and see each other's bookings", async () => {
    const [old, next, code, slots] = [randomUUID(), randomUUID(), model.addCode(), model.offer(1, 2)];
    const before = await gateway({ REDIS_URL: redisUrl, CACHE_SECRET: old });
    const during = await gateway({ REDIS_URL: redisUrl, CACHE_SECRET: next, CACHE_SECRET_FALLBACK: old });
    await before.search(code);
    expect((await during.search(code)).headers['x-cache']).toBe('hit');

    await during.book(code, slots[0].id);
    expect((await before.search(code)).error.code).toBe('REFERRAL_IN_USE');
  });
});
