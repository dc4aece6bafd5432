import { describe, expect, it } from 'vitest';
import { DAY_MS, HOUR_MS } from '../../src/domain/berlin-time.js';
import { formatReferralCode } from '../../src/domain/referral-code.js';
import { usePracticeSide } from './practice-side.js';
import { idsOf, includesOf, linkOf, matchesOf, ROLE_BASE, TUESDAY } from './resources.js';

const side = usePracticeSide();
const at = (text: string) => ({ start: Date.parse(text) });
const queryOf = (link: string) => new URL(link).search;

describe('filters', () => {
  it('finds slots by id, doctor and status', async () => {
    const practice = await side.newPractice();
    const [free, blocked] = await side.addSlots(practice.schedule, [{}, { status: 'busy-unavailable' }]);
    const [shared] = await side.addSlots(await side.addSchedule({ practiceId: practice.id }), [{ start: TUESDAY }]);
    const find = async (form) => idsOf(await practice.find('/tvs/Slot', form));

    expect(await find({ _id: `${shared.id}, ${free.id.toUpperCase()},1` })).toEqual([free.id, shared.id]);
    expect(await find({ _id: 'no-uuid' })).toEqual([]);
    expect(await find({ anr: practice.doctor.anr })).toEqual([free.id, blocked.id]);
    expect(await find({ status: 'busy,busy-unavailable' })).toEqual([blocked.id]);
    expect(await find({ _id: `urn:uuid:${blocked.id}` })).toEqual([blocked.id]);
    expect(await find({ status: 'free', anr: practice.doctor.anr })).toEqual([free.id]);
  });

  it.each([
    ['start=2027-02-01', [1, 2]],
    ['start=ge2027-02-01&start=lt2027-02-02', [1, 2]],
    ['start=gt2027-02-01', [3]],
    ['start=le2027-02-01', [0, 1, 2]],
    ['start=ge2027-02-01T09:00:00%2B01:00', [2, 3]],
    ['start=ge2027-02-01T09:00:00+01:00', [2, 3]],
    ['start=gt2027-02-01T08:00:00Z', [3]],
    ['start=le2027-02-01T09:00', [0, 1, 2]],
    ['start=eq2027-02-01T09:00:00', [2]],
    ['start=gt2027-02-01T08:59:59.999600', [2, 3]],
    ['start=2027-01', [0]],
    ['start=gt2027-01', [1, 2, 3]],
    ['start=2027', [0, 1, 2, 3]],
    ['start=gt2027', []],
  ])("reads %s with Berlin's days and times", async (form, positions) => {
    const practice = await side.newPractice();
    const times = ['2027-01-31T23:30', '2027-02-01T00:30', '2027-02-01T09:00', '2027-02-02T00:00'];
    const slots = await side.addSlots(
      practice.schedule,
      times.map((time) => at(`${time}:00+01:00`)),
    );
    expect(idsOf(await practice.find('/tvs/Slot', form))).toEqual(positions.map((index) => slots[index].id));
  });

  it('lists doctors and roles, and includes the role that a schedule refers to', async () => {
    const practice = await side.newPractice();
    expect(await practice.find('/tvs/Practitioner')).toMatchObject([
      { id: practice.doctor.id, identifier: [{ value: practice.doctor.anr }] },
    ]);
    expect(idsOf(await practice.find('/tvs/PractitionerRole'))).toEqual([practice.bsnr, practice.actor]);
    expect(idsOf(await practice.find('/tvs/PractitionerRole', { _id: practice.actor }))).toEqual([practice.actor]);

    const { body } = await practice.search('/tvs/Schedule');
    expect(body.entry.map(({ fullUrl }) => fullUrl)).toEqual([
      `urn:uuid:${practice.schedule.id}`,
      `${ROLE_BASE}${practice.actor}`,
      `urn:uuid:${practice.doctor.id}`,
    ]);
    expect(includesOf(body)[0].practitioner.reference).toBe(`urn:uuid:${practice.doctor.id}`);
  });

  it.each([
    ['_count=-1', /_count/],
    ['_count=viele', /_count/],
    ['page=0', /page/],
    [`page=${'9'.repeat(30)}`, /page/],
    ['bsnr=12345', /nine digits/],
    ['anr=%00', /anr/],
    ['_id=%00', /_id/],
    ['status=booked', /free, busy/],
    ['status=free&status=busy', /do not repeat/],
    ['start=ne2027-01-05', /ge2027/],
    ['start=2027-02-30', /ge2027/],
    ['start=ge2027-01-05T09:00:00%2B99:99', /ge2027/],
    ['_after=1_2', /another search/],
    ['_after=x', /next link/],
  ])('refuses %s', async (form, cause) => {
    const practice = await side.newPractice();
    await side.expectRefusal(() => practice.search('/tvs/Slot', form), cause);
  });

  it('refuses GET, and a body that is not a form', async () => {
    const practice = await side.newPractice();
    await side.expectRefusal(() => practice.send('get', '/tvs/Slot/_search'), /takes POST/, 405);
    await side.expectRefusal(() => practice.send('get', '/tvs/Slot?status=free'), /POST \/tvs\/Slot\/_search/, 405);
    await side.expectRefusal(() => practice.post('/tvs/Slot/_search', { status: 'free' }), /urlencoded/, 415);
  });
});

describe('links', () => {
  it('echo the parameters applied, defaults included, and drop the others', async () => {
    const practice = await side.newPractice();
    const form = 'colour=blue&recorded=ge2027-01-01&anr=&status=free&start=ge2027-01-05T09:00:00+01:00&_count=5000';
    const { body } = await practice.search('/tvs/Slot', form).expect(200);
    const applied = `bsnr=${practice.bsnr}&status=free&start=ge2027-01-05T09:00:00%2B01:00&_count=1000&page=1`;
    expect(body.link).toEqual([{ relation: 'self', url: `${side.url}/tvs/Slot/_search?${applied}` }]);
    expect(body.total).toBe(0);
  });

  it('keep the format that was asked for', async () => {
    const practice = await side.newPractice();
    const first = await practice.send('post', '/tvs/PractitionerRole/_search?_format=json&_count=1').accept('*/*');
    const next = await practice.send('post', linkOf(first.body, 'next').replace(side.url, '')).accept('*/*');
    expect(idsOf(matchesOf(next.body))).toEqual([practice.actor]);
  });

  it('page through the appointments of a referral code without ever holding the code', async () => {
    const practice = await side.newPractice();
    const first = await practice.book();
    await side.cancelAsPractice(first.code);
    const second = await practice.book({ start: TUESDAY }, first.code);
    await practice.book({ start: TUESDAY + HOUR_MS });

    const typed = formatReferralCode(first.code).toLowerCase();
    const { body } = await practice.search('/tvs/Appointment', { 'based-on:identifier': typed, _count: 1 });
    const next = await practice.follow(linkOf(body, 'next'));
    expect(body.total).toBe(2);
    expect(idsOf([...matchesOf(body), ...matchesOf(next)])).toEqual([first.id, second.id]);
    expect(linkOf(next, 'next')).toBeUndefined();
    expect(linkOf(body, 'self')).toContain('based-on:identifier=');
    const written = JSON.stringify([body.link, next.link, side.log]).replaceAll('-', '').toUpperCase();
    expect(written).not.toContain(first.code);
  });
});

describe('paging', () => {
  it('counts pages from 1 and gives the total on each', async () => {
    const practice = await side.newPractice();
    const slots = await side.addSlots(practice.schedule, 5);
    const { body } = await practice.search('/tvs/Slot', '_count=2&page=2');
    expect(idsOf(matchesOf(body))).toEqual(idsOf(slots.slice(2, 4)));
    expect(body.total).toBe(5);
    expect(queryOf(linkOf(body, 'next'))).toContain('_count=2&page=3');
    expect(await practice.find('/tvs/Slot', '_count=2&page=9')).toEqual([]);
  });

  it('neither skips nor repeats a slot while others come and go', async () => {
    const practice = await side.newPractice();
    const starts = Array.from({ length: 12 }, (_, index) => ({ start: TUESDAY + DAY_MS + (index % 3) * HOUR_MS }));
    const slots = await side.addSlots(practice.schedule, starts);
    let page = (await practice.search('/tvs/Slot', '_count=3')).body;
    const seen = idsOf(matchesOf(page));
    for (let turn = 0; linkOf(page, 'next'); turn++) {
      if (turn % 2 === 0)
        await practice
          .send('delete', `/tvs/Slot/${seen.at(-1)}`)
          .set('If-Match', '1')
          .expect(204);
      else await side.addSlots(practice.schedule, 2);
      page = await practice.follow(linkOf(page, 'next'));
      seen.push(...idsOf(matchesOf(page)));
    }
    expect(seen.sort()).toEqual(idsOf(slots).sort());
  });

  it.each(['Schedule', 'Practitioner', 'PractitionerRole', 'Appointment', 'Provenance'])(
    'gives every %s once over pages of one',
    async (type) => {
      const practice = await side.newPractice();
      await side.addSchedule({ practiceId: practice.id, doctorId: (await side.addDoctor(practice.id)).id });
      await practice.book();
      await practice.book();
      const pages = [(await practice.search(`/tvs/${type}`, '_count=1')).body];
      while (linkOf(pages.at(-1), 'next')) pages.push(await practice.follow(linkOf(pages.at(-1), 'next')));
      expect(pages.length).toBeGreaterThan(1);
      expect(pages.flatMap(matchesOf)).toEqual(await practice.find(`/tvs/${type}`));
    },
  );
});
